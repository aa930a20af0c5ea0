//! Sends a model to the simulators, and starts their blocks.

use std::sync::Arc;

use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use supplyline_models::{Flat, Message, ModelBase, Rank};
use supplyline_orb::Channel;
use supplyline_orb::schema::Wire;
use supplyline_simulator::wire::Body;
use supplyline_simulator::{Answer, Order, Run, Snapshot, Split};

use super::Way;
use super::hosted::Hosted;
use super::plain::Adaptor;
use super::roster::Simulator;
use super::routing::Routing;
use crate::{Placement, RunError};

/// Each upload holds a copy of the model, so only so many go at once.
const UPLOADS: usize = 4;

/// A model that the simulators hold. Block `i` is on simulator `i`.
pub(super) struct Deployment {
    pub simulators: Vec<Simulator>,
    pub flat: Arc<Flat>,
    pub placement: Placement,
    /// How many atomics each block has.
    pub sizes: Vec<u32>,
    asked: Split,
    /// For each block, the atomic that its simulator brought.
    brought: Vec<Option<Rank>>,
    pub way: Way,
}

impl Deployment {
    pub fn plan(
        simulators: Vec<Simulator>,
        way: Way,
        flat: &Arc<Flat>,
        asked: &Placement,
    ) -> Result<Self, RunError> {
        let find = |simulator: &Simulator| {
            let unknown = |component: &String| RunError::UnknownComponent {
                simulator: simulator.name.clone(),
                component: component.clone(),
            };
            simulator
                .component
                .as_ref()
                .map(|component| flat.find(component).ok_or_else(|| unknown(component)))
                .transpose()
        };
        let brought: Vec<_> = simulators.iter().map(find).collect::<Result<_, _>>()?;
        let placement = Placement::given(flat, seat(flat, asked.split(), &brought)?);
        let mut sizes = vec![0; placement.split().blocks()];
        flat.ranks().for_each(|rank| sizes[placement.split().host(rank)] += 1);
        Ok(Self {
            simulators,
            flat: Arc::clone(flat),
            placement,
            sizes,
            asked: asked.split().clone(),
            brought,
            way,
        })
    }

    pub fn is_of(&self, simulators: &[Simulator], flat: &Arc<Flat>, asked: &Placement) -> bool {
        self.is_on(simulators) && Arc::ptr_eq(&self.flat, flat) && self.asked == *asked.split()
    }

    pub fn is_on(&self, simulators: &[Simulator]) -> bool {
        self.simulators.iter().map(|seated| seated.id).eq(simulators.iter().map(|other| other.id))
    }

    /// An atomic that was brought, and so cannot be saved.
    pub fn guest(&self) -> Option<&String> {
        self.simulators.iter().find_map(|simulator| simulator.component.as_ref())
    }

    pub async fn send(&self) -> Result<(), RunError> {
        let hosts =
            self.simulators.iter().filter(|simulator| simulator.component.is_none()).map(Hosted);
        let peers = match self.way {
            Way::Direct => try_join_all(hosts.clone().map(Hosted::listen)).await?,
            Way::Relayed | Way::Plain => Vec::new(),
        };
        let uploads = hosts
            .enumerate()
            .map(|(block, host)| host.load(&self.flat, self.placement.split(), block, &peers));
        stream::iter(uploads).buffer_unordered(UPLOADS).try_collect().await
    }

    pub async fn start<M: Message + Wire>(
        &self,
        block: usize,
        base: &ModelBase<M>,
        run: Run,
        from: Option<&Snapshot<M>>,
    ) -> Result<Player<'_, M>, RunError> {
        let (simulator, split, brought) =
            (&self.simulators[block], self.placement.split(), self.brought[block]);
        if brought.is_none() {
            Hosted(simulator).start(run, from.map(|snapshot| snapshot.share(split, block))).await?;
        }
        let mut plain = None;
        if self.way == Way::Plain || brought.is_some() {
            let routing = Routing::new(&self.flat, base, split, block)?;
            plain = Some(Box::new(Adaptor::start(simulator, routing, brought, run).await?));
        }
        Ok(Player { host: Hosted(simulator), blocks: split.blocks(), taps: Arc::default(), plain })
    }
}

/// The split that was asked for, with a block for each simulator and each brought atomic in its own.
fn seat(flat: &Flat, asked: &Split, brought: &[Option<Rank>]) -> Result<Split, RunError> {
    let hosts = brought.iter().filter(|rank| rank.is_none()).count();
    let mut blocks: Vec<_> =
        flat.ranks().map(|rank| Some(asked.host(rank)).filter(|&block| block < hosts)).collect();
    for (block, rank) in brought.iter().enumerate() {
        if let Some(rank) = rank {
            blocks[rank.0 as usize] = Some(block);
        }
    }
    let seated = flat.ranks().zip(blocks).map(|(rank, block)| {
        block
            .map(|block| block as u32)
            .ok_or_else(|| RunError::Unhosted { model: flat.name(rank), hosts })
    });
    Ok(Split::new(brought.len(), seated.collect::<Result<_, _>>()?).tiled(asked.tiles().to_vec()))
}

/// Whatever carries out the orders of one block.
pub(super) struct Player<'a, M> {
    host: Hosted<'a>,
    blocks: usize,
    taps: Arc<Vec<String>>,
    plain: Option<Box<Adaptor<'a, M>>>,
}

impl<M: Message + Wire> Player<'_, M> {
    pub async fn obey(
        &mut self,
        order: Order<Body>,
        taps: Arc<Vec<String>>,
        events: &Channel,
    ) -> Result<Answer<M, Body>, RunError> {
        if let Some(adaptor) = &mut self.plain {
            return adaptor.obey(order).await;
        }
        if taps != self.taps {
            self.host.tap(&taps).await?;
            self.taps = taps;
        }
        Ok(match order {
            Order::Advance(grant) => {
                Answer::Report(self.host.advance(grant, self.blocks, events).await?)
            }
            Order::Hear(before) => Answer::Heard(self.host.hear(before).await?),
            Order::Save => Answer::Saved(self.host.save().await?),
            Order::Finish => Answer::Finished(self.host.finish().await?),
        })
    }
}
