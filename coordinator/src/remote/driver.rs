//! Sends a model to the simulators, and carries the conductor's grants to them.

use std::sync::Arc;

use futures::future::try_join_all;
use futures::stream::{self, FuturesUnordered};
use futures::{StreamExt, TryStreamExt};
use supplyline_models::{Flat, Message, ModelBase, Rank};
use supplyline_orb::schema::Wire;
use supplyline_simulator::wire::Body;
use supplyline_simulator::{Grant, Outcome, Report, Run, Split};

use super::Way;
use super::hosted::Hosted;
use super::plain::Adaptor;
use super::roster::Simulator;
use super::routing::Routing;
use crate::{Conductor, Placement, Progress, RunError};

/// Each upload holds a copy of the model, so only so many go at once.
const UPLOADS: usize = 4;

/// A model that the simulators hold. Block `i` is on simulator `i`.
pub(super) struct Deployment {
    flat: Arc<Flat>,
    asked: Split,
    placement: Placement,
    /// For each block, the atomic that its simulator brought.
    brought: Vec<Option<Rank>>,
    way: Way,
}

impl Deployment {
    pub async fn send(
        simulators: &[Simulator],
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

        let hosts = simulators.iter().filter(|simulator| simulator.component.is_none()).map(Hosted);
        let peers = match way {
            Way::Direct => try_join_all(hosts.clone().map(Hosted::listen)).await?,
            Way::Relayed | Way::Plain => Vec::new(),
        };
        let uploads = hosts
            .enumerate()
            .map(|(block, host)| host.load(flat, placement.split(), block, &peers));
        stream::iter(uploads).buffer_unordered(UPLOADS).try_collect::<()>().await?;
        Ok(Self { flat: Arc::clone(flat), asked: asked.split().clone(), placement, brought, way })
    }

    pub fn is_of(&self, flat: &Arc<Flat>, placement: &Placement) -> bool {
        Arc::ptr_eq(&self.flat, flat) && self.asked == *placement.split()
    }

    pub fn host_of(&self, name: &str) -> Option<usize> {
        self.flat.find(name).map(|rank| self.placement.split().host(rank))
    }

    pub async fn run<M: Message + Wire>(
        &self,
        simulators: &[Simulator],
        base: &ModelBase<M>,
        run: Run,
        progress: Progress<'_>,
    ) -> Result<Outcome<M>, RunError> {
        let players = simulators
            .iter()
            .enumerate()
            .map(|(block, simulator)| self.start(simulator, block, base, run));
        // A player that is carrying out a grant is away from its seat.
        let mut seats: Vec<_> = try_join_all(players).await?.into_iter().map(Some).collect();
        let mut conductor = Conductor::new(&self.placement, run.end);
        let mut in_flight = FuturesUnordered::new();
        while !conductor.is_done() {
            for (block, grant) in conductor.grants() {
                let mut player = seats[block].take().ok_or(RunError::Stalled)?;
                in_flight.push(async move {
                    (block, player.advance(grant, simulators.len()).await, player)
                });
            }
            let (block, report, player) = in_flight.next().await.ok_or(RunError::Stalled)?;
            seats[block] = Some(player);
            conductor.report(block, report?);
            if progress(conductor.time()).is_break() {
                return Err(RunError::Cancelled);
            }
        }
        Ok(try_join_all(seats.into_iter().flatten().map(Player::finish))
            .await?
            .into_iter()
            .collect())
    }

    async fn start<'a, M: Message + Wire>(
        &'a self,
        simulator: &'a Simulator,
        block: usize,
        base: &ModelBase<M>,
        run: Run,
    ) -> Result<Player<'a, M>, RunError> {
        if self.way == Way::Plain || self.brought[block].is_some() {
            let routing = Routing::new(&self.flat, base, self.placement.split(), block)?;
            Ok(Player::Plain(Box::new(
                Adaptor::start(simulator, routing, self.brought[block], run).await?,
            )))
        } else {
            Hosted(simulator).start(run).await?;
            Ok(Player::Hosted(Hosted(simulator)))
        }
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

/// Whatever answers the grants of one block.
enum Player<'a, M> {
    Hosted(Hosted<'a>),
    Plain(Box<Adaptor<'a, M>>),
}

impl<M: Message + Wire> Player<'_, M> {
    async fn advance(
        &mut self,
        grant: Grant<Body>,
        blocks: usize,
    ) -> Result<Report<Body>, RunError> {
        match self {
            Self::Hosted(host) => host.advance(grant, blocks).await,
            Self::Plain(adaptor) => adaptor.advance(grant).await,
        }
    }

    async fn finish(self) -> Result<Outcome<M>, RunError> {
        match self {
            Self::Hosted(host) => host.finish().await,
            Self::Plain(adaptor) => adaptor.finish().await,
        }
    }
}
