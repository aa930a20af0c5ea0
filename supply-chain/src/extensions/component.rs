//! The place of a user's model in a chain.

use serde::{Deserialize, Serialize};
use supplyline_models::{Coupled, ModelError, Parameters, Ports};

use crate::Scenario;
use crate::activities::customer::DEMAND;
use crate::activities::site::{PLANS, STATUS, STEERING};
use crate::assembly::model_name;
use crate::tables::{Extension, Party, SiteId};

/// A row of `components`, with the names that its activity may meet.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Component {
    /// Its name.
    pub name: String,
    /// What it is.
    pub model: String,
    /// The text of its row's `parameters`.
    pub parameters: String,
    /// The text of its Python file, if it has one.
    pub code: String,
    /// The site whose shipping it decides, or every site for a planner.
    pub sites: Vec<String>,
    /// For a planner, every customer.
    pub customers: Vec<String>,
    /// Those who order from its site.
    pub buyers: Vec<String>,
    /// Every product.
    pub products: Vec<String>,
}

impl Parameters for Component {
    const KIND: &str = "component";

    /// An input from each of its `sites` and then of its `customers`, and an output to each site.
    fn ports(&self) -> Ports {
        let ports = self
            .sites
            .iter()
            .fold(Ports::new(), |ports, site| ports.input(from("site", site)).output(to(site)));
        self.customers.iter().fold(ports, |ports, customer| ports.input(from("customer", customer)))
    }
}

fn from(kind: &str, name: &str) -> String {
    format!("from {kind}:{name}")
}

fn to(site: &str) -> String {
    format!("to site:{site}")
}

impl Scenario {
    /// The `model` of each row of `components`.
    #[doc(hidden)]
    pub fn component_models(&self) -> impl Iterator<Item = &str> {
        self.components.iter().map(|row| row.model.as_str())
    }

    pub(crate) fn is_steered(&self, site: SiteId) -> bool {
        self.components.iter().any(|row| row.site == Some(site))
    }

    /// `buyers` are the clients of the row's site, in order.
    pub(crate) fn add_component(
        &self,
        model: &mut Coupled,
        row: &Extension,
        buyers: Vec<Party>,
    ) -> Result<(), ModelError> {
        let sites: Vec<_> = self
            .sites
            .iter()
            .map(|row| row.site)
            .filter(|&site| row.site.is_none_or(|own| own == site))
            .map(Party::Site)
            .collect();
        let customers: Vec<_> = self
            .customers
            .iter()
            .filter(|_| row.site.is_none())
            .map(|row| Party::Customer(row.customer))
            .collect();
        let names =
            |parties: &[Party]| parties.iter().map(|&party| self.names[party].to_owned()).collect();
        let component = Component {
            name: row.component.clone(),
            model: row.model.clone(),
            parameters: row.parameters.clone().unwrap_or_default(),
            code: row.code.clone().unwrap_or_default(),
            sites: names(&sites),
            customers: names(&customers),
            buyers: names(&buyers),
            products: self.names.products.iter().map(str::to_owned).collect(),
        };
        let name = format!("component:{}", row.component);
        model.add(&name, &component)?;
        for site in sites {
            let (other, input) = (model_name(self, site), from("site", &self.names[site]));
            model.couple((&name, &to(&self.names[site])), (&other, PLANS))?;
            model.couple((&other, STATUS), (&name, &input))?;
            if row.site.is_some() {
                model.couple((&other, STEERING), (&name, &input))?;
            }
        }
        customers.into_iter().try_for_each(|customer| {
            model.couple(
                (&model_name(self, customer), DEMAND),
                (&name, &from("customer", &self.names[customer])),
            )
        })
    }
}
