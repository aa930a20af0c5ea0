//! What users add without changing this crate: replenishment policies, and activities.

mod activity;
mod component;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use activity::{Activity, Desk, News, Order};
pub use component::Component;
use supplyline_models::hosting::{self, Component as Hosted};
use supplyline_models::{ModelBase, ModelError, Origin};

use crate::activities::base_with;
use crate::tables::{ProductId, SiteId, suggestion};
use crate::{Message, Problem, Problems, Scenario};

/// What a stock point knows when it reviews. Quantities are in units.
#[derive(Debug)]
#[non_exhaustive]
pub struct Review<'a> {
    /// Days since the start.
    pub day: f64,
    /// What it has.
    pub on_hand: f64,
    /// On hand, plus on order, less owed.
    pub position: f64,
    /// What it has been asked for since its last review.
    pub demand: f64,
    /// Whatever the policy wants to keep until the next review. It starts empty, and is saved with the run.
    pub memory: &'a mut Vec<f64>,
}

/// Says how much to order.
pub(crate) type Rule = Arc<dyn Fn(Review) -> f64 + Send + Sync>;
pub(crate) type Rules = BTreeMap<(SiteId, ProductId), Rule>;

type Builder = Arc<dyn Fn(Component, &Origin) -> Box<dyn Hosted<Message>> + Send + Sync>;

/// A program's own policies and activities.
#[derive(Clone, Default)]
pub struct Extensions {
    policies: Vec<(String, String, Rule)>,
    activities: BTreeMap<String, Builder>,
}

impl Extensions {
    /// Has `order` say how much a stock point orders at each review, in place of the policy in its row.
    /// The row's `review_period`, `min_order` and `order_multiple` still hold.
    pub fn add_policy(
        &mut self,
        site: &str,
        product: &str,
        order: impl Fn(Review) -> f64 + Send + Sync + 'static,
    ) {
        self.policies.push((site.into(), product.into(), Arc::new(order)));
    }

    /// Has `build` make the activity for each row of `components` whose `model` is this name.
    pub fn add_activity<A: Activity>(
        &mut self,
        model: &str,
        build: impl Fn(&Component, &Origin) -> A + Send + Sync + 'static,
    ) {
        let builder = move |component: Component, origin: &Origin| {
            hosting::host(activity::Agent::new(build(&component, origin), component))
        };
        self.activities.insert(model.into(), Arc::new(builder));
    }

    /// The kinds of model that a scenario needs with these extensions.
    pub fn model_base(&self, scenario: &Scenario) -> Result<ModelBase<Message>, Problems> {
        let mut rules = Rules::new();
        for (site, product, rule) in &self.policies {
            let point = &scenario.network.points[scenario.point_named(site, product)?];
            if !point.orders {
                return Err(Problem::new(format!("\"{site}\" never orders \"{product}\"; give it demand, a source and any policy but none")).into());
            }
            rules.insert((point.site, point.product), Arc::clone(rule));
        }
        if let Some(row) =
            scenario.components.iter().find(|row| !self.activities.contains_key(&row.model))
        {
            let hint = match crate::python_in(&row.model) {
                Some(_) => "; Python runs only in the commands that take --python".into(),
                None => suggestion(&row.model, self.activities.keys().map(String::as_str))
                    .unwrap_or_default(),
            };
            return Err(Problem::in_table(
                "components",
                None,
                format!("no activity was added under the name \"{}\"{hint}", row.model),
            )
            .into());
        }
        let (mut base, activities) = (base_with(rules), self.activities.clone());
        base.add_hosted(move |component: Component, origin| {
            let build = activities
                .get(&component.model)
                .ok_or_else(|| ModelError::UnknownKind(component.model.clone()))?;
            Ok(build(component, origin))
        });
        Ok(base)
    }
}
