//! `Factory`: models that are made and destroyed from outside, apart from any run.

use std::sync::Arc;

use supplyline_models::hosting::Component;
use supplyline_models::{Coupled, Flat, Message, ModelError, Ports, Rank};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::methods::factory;
use supplyline_orb::{Error, Skeleton};

use super::Desk;
use super::basic::Named;
use super::host::Host;
use crate::wire::{CREATED, is_name};

const MOST_MODELS: usize = 10_000;

/// A model that belongs to no block, with the description from which it was built.
pub(super) struct Created<M> {
    pub flat: Arc<Flat>,
    pub rank: Rank,
    pub model: Box<dyn Component<M>>,
}

pub(super) fn serve<M: Message + Wire>(skeleton: Skeleton, desk: &Desk<M>) -> Skeleton {
    let skeleton = desk.add(skeleton, factory::KINDS, |host, _, mut results| {
        let kinds: Vec<&str> = host.base.described().map(|(kind, _)| kind).collect();
        Ok(results.set_kinds(&kinds[..])?)
    });
    let skeleton = desk.add(skeleton, factory::LIST, |host, _, mut results| {
        let names: Vec<&str> = host.created.keys().map(String::as_str).collect();
        Ok(results.set_names(&names[..])?)
    });
    let skeleton = desk.add(skeleton, factory::CREATE, |host, params, mut results| {
        let (name, mut model) = (params.get_name()?.to_str()?, Coupled::new(Ports::new()));
        let text = Some(params.get_parameters()?.to_str()?).filter(|text| !text.is_empty());
        let parameters = serde_json::from_str(text.unwrap_or("{}")).map_err(|error| {
            Error::BadArguments(format!("the parameters are not JSON: {error}"))
        })?;
        host.base
            .place(&mut model, name, params.get_kind()?.to_str()?, &parameters)
            .map_err(refused)?;
        host.create(name, Arc::new(model.flatten().map_err(refused)?), Rank(0))?;
        results.set_key(format!("{CREATED}{name}"));
        Ok(())
    });
    let skeleton = desk.add(skeleton, factory::COPY, |host, params, mut results| {
        let (name, original) = (params.get_name()?.to_str()?, params.get_original()?.to_str()?);
        let Named { flat, rank, model, .. } = Named::find(host, original)?;
        let state = model.save();
        host.create(name, flat, rank)?.model.restore(&state).map_err(refused)?;
        results.set_key(format!("{CREATED}{name}"));
        Ok(())
    });
    desk.add(skeleton, factory::DESTROY, |host, params, _| {
        let name = params.get_name()?.to_str()?;
        host.created
            .remove(name)
            .map(drop)
            .ok_or_else(|| Error::NoSuchObject(format!("{CREATED}{name}")))
    })
}

fn refused(error: ModelError) -> Error {
    Error::BadArguments(error.to_string())
}

impl<M: Message + Wire> Host<M> {
    fn create(
        &mut self,
        name: &str,
        flat: Arc<Flat>,
        rank: Rank,
    ) -> Result<&mut Created<M>, Error> {
        if !is_name(name) || self.created.contains_key(name) {
            return Err(Error::BadArguments(format!("{name:?} is taken, or is not a name")));
        }
        if self.created.len() == MOST_MODELS {
            return Err(Error::Raised(format!(
                "this simulator already holds {MOST_MODELS} such models"
            )));
        }
        let model = self.base.build(&flat, rank, self.run.seed).map_err(refused)?;
        Ok(self.created.entry(name.into()).or_insert(Created { flat, rank, model }))
    }
}
