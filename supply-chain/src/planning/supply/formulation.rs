//! The rows and variables of the program for one situation.

use supplyline_models::{Seed, Span};

use super::Situation;
use super::linear::Program;
use super::model::{Effort, Outlet, SupplyModel};
use super::penalties::Penalties;

/// Demand on one point, from a customer or from the orders that already wait there.
pub(super) struct Need<'a> {
    pub point: usize,
    pub outlet: Option<&'a Outlet>,
    /// By period.
    pub units: Vec<f64>,
    /// Their mean.
    pub flow: f64,
    /// Of delivering a unit.
    pub cost: f64,
}

impl Need<'_> {
    pub fn waits(&self) -> bool {
        self.outlet.is_none_or(|outlet| outlet.waits)
    }
}

/// Each list of rows or variables is by period.
pub(super) struct Formulation<'a> {
    pub model: &'a SupplyModel,
    pub program: Program,
    pub needs: Vec<Need<'a>>,
    /// By point: the mean units a period that it would pass on if it were always the chosen source.
    pub flows: Vec<f64>,
    /// By point: the size of its numbers.
    pub sizes: Vec<f64>,
    /// By point: the stock and the receipts that it has whatever the plan.
    pub given: Vec<Vec<f64>>,
    pub penalties: Penalties,
    /// By point.
    balances: Vec<Vec<usize>>,
    /// By capacity: its rows, each with the amount that there is.
    pub limits: Vec<Vec<(usize, f64)>>,
    /// By point.
    pub stock: Vec<Vec<usize>>,
    /// By point and way. What would arrive beyond the horizon has no variable.
    pub releases: Vec<Vec<Vec<usize>>>,
    /// By need: what is served, and what is short.
    pub service: Vec<Vec<(usize, usize)>>,
}

impl<'a> Formulation<'a> {
    pub fn new(model: &'a SupplyModel, situation: &Situation) -> Self {
        let needs = needs(model, situation);
        let given: Vec<_> = (0..model.points.len()).map(|at| given(model, situation, at)).collect();
        let flows = flows(model, &needs);
        let size = |(flow, given): (&f64, &Vec<f64>)| {
            let size = flow.max(given.iter().sum::<f64>() / model.periods as f64);
            if size > 0.0 { size } else { 1.0 }
        };
        let mut program = Program::default();
        let balance =
            |given: &Vec<f64>| given.iter().map(|&units| program.equal_to(units)).collect();
        let mut this = Self {
            model,
            balances: given.iter().map(balance).collect(),
            program,
            sizes: flows.iter().zip(&given).map(size).collect(),
            penalties: Penalties::new(model, &flows, &needs),
            needs,
            flows,
            given,
            limits: Vec::new(),
            stock: Vec::new(),
            releases: Vec::new(),
            service: Vec::new(),
        };
        this.add_limits(situation);
        for point in 0..model.points.len() {
            this.add_stock(point);
            this.add_releases(point);
        }
        (0..this.needs.len()).for_each(|need| this.add_service(need));
        let limits = this.limits.iter().flatten().map(|&(row, _)| row).collect();
        this.program.ties = vec![limits, this.shared_parts()];
        this
    }

    /// The balances of the parts that go into more than one product.
    fn shared_parts(&self) -> Vec<usize> {
        let mut uses = vec![0; self.balances.len()];
        let jobs = self
            .model
            .points
            .iter()
            .flat_map(|point| &point.ways)
            .filter(|way| way.source.is_none());
        jobs.flat_map(|job| &job.draws).for_each(|&(part, _)| uses[part] += 1);
        self.balances
            .iter()
            .zip(uses)
            .filter(|&(_, uses)| uses > 1)
            .flat_map(|(rows, _)| rows.clone())
            .collect()
    }

    fn add_limits(&mut self, situation: &Situation) {
        let model = self.model;
        let start =
            |period: usize| situation.now + Span(model.period.0.saturating_mul(period as u64));
        for (capacity, stranded) in model.capacities.iter().zip(self.stranded()) {
            // Calendars draw no random numbers, so any seed will do.
            let mut hours = capacity.hours.clone();
            hours.unfold(Seed { seed: 0, replication: 0 }, start(model.periods));
            let row = |(period, stranded): (usize, f64)| {
                let open = hours.open_time(start(period), start(period + 1));
                let amount = capacity.amount * (open.0 as f64 / model.period.0 as f64);
                (self.program.at_most(amount.max(stranded)), amount)
            };
            self.limits.push(stranded.into_iter().enumerate().map(row).collect());
        }
    }

    /// By capacity and period: the room taken by stock that is given and that customers do not buy.
    /// It may be more than there is, and that must not leave the program without a solution.
    fn stranded(&self) -> Vec<Vec<f64>> {
        let mut changes = self.given.clone();
        for need in &self.needs {
            changes[need.point].iter_mut().zip(&need.units).for_each(|(net, units)| *net -= units);
        }
        let mut room = vec![vec![0.0; self.model.periods]; self.model.capacities.len()];
        for (point, changes) in self.model.points.iter().zip(changes) {
            let Some((area, size)) = point.storage else { continue };
            let mut stock = 0.0_f64;
            for (room, change) in room[area].iter_mut().zip(changes) {
                stock = (stock + change).max(0.0);
                *room += size * stock;
            }
        }
        room
    }

    fn add_stock(&mut self, at: usize) {
        let (point, balances) = (&self.model.points[at], &self.balances[at]);
        // Of plans that cost the same, the one that acts latest and keeps stock upstream wins.
        let nudge = self.penalties.nudge(at) * (1.0 + 1.0 / f64::from(1 + point.echelon));
        let mut stock = Vec::new();
        for (period, &balance) in balances.iter().enumerate() {
            let next = balances.get(period + 1);
            let floor = (point.safety_stock > 0.0).then(|| {
                let floor = (self.program.at_most(-point.safety_stock), -1.0);
                let penalty = self.penalties.below_safety_stock(at, next.is_none());
                self.program.variable(penalty, self.sizes[at], [floor]);
                floor
            });
            let room = point.storage.map(|(area, size)| (self.limits[area][period].0, size));
            let terms = [Some((balance, 1.0)), next.map(|&next| (next, -1.0)), floor, room];
            let cost = point.holding_cost + nudge;
            stock.push(self.program.variable(cost, self.sizes[at], terms.into_iter().flatten()));
        }
        self.stock.push(stock);
    }

    fn add_releases(&mut self, at: usize) {
        let (model, flow) = (self.model, self.flows[at]);
        let mut ways = Vec::new();
        for (rank, way) in model.points[at].ways.iter().enumerate().filter(|_| flow > 0.0) {
            let cost =
                way.effort.each(way.effort.cost, flow) + rank as f64 * self.penalties.nudge(at);
            let mut releases = Vec::new();
            for (period, &arrival) in self.balances[at].iter().skip(model.lag(way)).enumerate() {
                let draws =
                    way.draws.iter().map(|&(from, each)| (self.balances[from][period], each));
                let terms = draws.chain(loads(&self.limits, &way.effort, flow, period));
                releases.push(self.program.variable(cost, flow, terms.chain([(arrival, -1.0)])));
            }
            ways.push(releases);
        }
        self.releases.push(ways);
    }

    fn add_service(&mut self, at: usize) {
        let need = &self.needs[at];
        let rows: Vec<usize> =
            need.units.iter().map(|&units| self.program.equal_to(units)).collect();
        let mut service = Vec::new();
        for (period, &row) in rows.iter().enumerate() {
            let efforts = need.outlet.iter().map(|outlet| &outlet.effort);
            let terms = efforts
                .flat_map(|effort| loads(&self.limits, effort, need.flow, period))
                .chain([(row, 1.0), (self.balances[need.point][period], 1.0)]);
            let served = self.program.variable(need.cost, need.flow, terms);
            let carried = rows.get(period + 1).filter(|_| need.waits()).map(|&next| (next, -1.0));
            let penalty = self.penalties.shortage(need, period);
            let terms = carried.into_iter().chain([(row, 1.0)]);
            service.push((served, self.program.variable(penalty, need.flow, terms)));
        }
        self.service.push(service);
    }
}

/// The rows of the limits that an effort uses in a period, with how much a unit uses.
pub(super) fn loads(
    limits: &[Vec<(usize, f64)>],
    effort: &Effort,
    flow: f64,
    period: usize,
) -> impl Iterator<Item = (usize, f64)> {
    effort.loads.iter().map(move |&(at, load)| (limits[at][period].0, effort.each(load, flow)))
}

fn needs<'a>(model: &'a SupplyModel, situation: &Situation) -> Vec<Need<'a>> {
    let mut needs = Vec::new();
    let mut add = |point, outlet: Option<&'a Outlet>, units: Vec<f64>| {
        let flow = units.iter().sum::<f64>() / model.periods as f64;
        let cost = outlet.map_or(0.0, |outlet| outlet.effort.each(outlet.effort.cost, flow));
        needs.extend((flow > 0.0).then_some(Need { point, outlet, units, flow, cost }));
    };
    for (at, (point, &stock)) in model.points.iter().zip(&situation.stock).enumerate() {
        if stock < 0.0 && !point.is_unlimited {
            let owed = |period| if period == 0 { -stock } else { 0.0 };
            add(at, None, (0..model.periods).map(owed).collect());
        }
    }
    for (customer, product, forecast) in &situation.demand {
        let order = |outlet: &Outlet| (outlet.customer, outlet.product).cmp(&(*customer, *product));
        let first = model.outlets.partition_point(|outlet| order(outlet).is_lt());
        for outlet in model.outlets[first..].iter().take_while(|outlet| order(outlet).is_eq()) {
            let of = |period| {
                forecast.get(period).map_or(0.0, |&units: &f64| outlet.share * units.max(0.0))
            };
            let later = model.remainder(outlet.point);
            let units = |period: usize| {
                (1.0 - later) * of(period) + later * period.checked_sub(1).map_or(0.0, of)
            };
            add(outlet.point, Some(outlet), (0..model.periods).map(units).collect());
        }
    }
    needs
}

fn given(model: &SupplyModel, situation: &Situation, at: usize) -> Vec<f64> {
    if model.points[at].is_unlimited {
        return Vec::new();
    }
    let mut given = vec![0.0; model.periods];
    let first = usize::from(model.remainder(at) > 0.0);
    let receipts = situation.receipts.get(at).into_iter().flatten();
    given.iter_mut().skip(first).zip(receipts).for_each(|(given, units)| *given = units.max(0.0));
    if let Some((given, stock)) = given.first_mut().zip(situation.stock.get(at)) {
        *given += stock.max(0.0);
    }
    given
}

fn flows(model: &SupplyModel, needs: &[Need]) -> Vec<f64> {
    let floors = model.points.iter().map(|point| point.safety_stock / model.periods as f64);
    let mut flows: Vec<f64> = floors.collect();
    needs.iter().for_each(|need| flows[need.point] += need.flow);
    for &at in &model.downstream_first {
        for &(from, each) in model.points[at].ways.iter().flat_map(|way| &way.draws) {
            flows[from] += each * flows[at];
        }
    }
    flows
}
