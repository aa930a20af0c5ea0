//! The guaranteed-service model in plain numbers.
//!
//! Times are whole ticks held in floats, so that sums are exact and cannot overflow. Stage `j` has
//! two variables: its inbound service time, number `2j`, and the one that it quotes, `2j + 1`.

/// A stage. In a list, each comes after its suppliers.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    pub suppliers: Vec<usize>,
    pub time: f64,
    /// The longest service time that it may quote, which may be infinite.
    pub limit: f64,
    /// Its cost is the root of `slope` × its net replenishment time + `floor`.
    pub slope: f64,
    pub floor: f64,
}

impl Stage {
    pub fn cost(&self, net_time: f64) -> f64 {
        (self.slope * net_time.max(0.0) + self.floor).sqrt()
    }
}

/// A value for every variable that keeps all the rules, and its cost.
#[derive(Clone, Debug)]
pub struct Plan {
    pub times: Vec<f64>,
    pub cost: f64,
}

impl Plan {
    /// Each stage quotes what it wishes, or the most that it can usefully quote if that is less.
    pub fn settle(stages: &[Stage], wish: impl Fn(usize) -> f64) -> Self {
        let (mut times, mut cost) = (Vec::with_capacity(2 * stages.len()), 0.0);
        for (at, stage) in stages.iter().enumerate() {
            let inbound =
                stage.suppliers.iter().map(|from| times[2 * from + 1]).fold(0.0, f64::max);
            let quoted = wish(at).min(stage.limit).min(inbound + stage.time);
            cost += stage.cost(inbound + stage.time - quoted);
            times.extend([inbound, quoted]);
        }
        Self { times, cost }
    }

    pub fn keep_if_cheaper(&mut self, other: Self) {
        if other.cost < self.cost {
            *self = other;
        }
    }
}

/// For each variable, the others that share a rule with it, and how much greater each is when that
/// rule is tight.
pub fn links(stages: &[Stage]) -> Vec<Vec<(usize, f64)>> {
    let mut links = vec![Vec::new(); 2 * stages.len()];
    for (at, stage) in stages.iter().enumerate() {
        links[2 * at].push((2 * at + 1, stage.time));
        links[2 * at + 1].push((2 * at, -stage.time));
        for from in &stage.suppliers {
            links[2 * from + 1].push((2 * at, 0.0));
            links[2 * at].push((2 * from + 1, 0.0));
        }
    }
    links
}

/// Whether each stage supplies no other.
pub fn ends(stages: &[Stage]) -> Vec<bool> {
    let mut ends = vec![true; stages.len()];
    stages.iter().flat_map(|stage| &stage.suppliers).for_each(|&from| ends[from] = false);
    ends
}

/// The least and the most that each variable need be. An end gains nothing by quoting less than it may.
pub fn ranges(stages: &[Stage]) -> Vec<(f64, f64)> {
    let (ends, longest) = (ends(stages), Plan::settle(stages, |_| f64::INFINITY).times);
    let least = |at: usize, most| if at % 2 == 1 && ends[at / 2] { most } else { 0.0 };
    longest.into_iter().enumerate().map(|(at, most)| (least(at, most), most)).collect()
}

/// The same stages with times rounded down and limits rounded up, which cannot cost more.
pub fn coarsened(stages: &[Stage], step: f64) -> Vec<Stage> {
    let up = |time: f64| (time / step).ceil() * step;
    let coarsen = |(stage, is_end): (&Stage, bool)| {
        // At an end only the difference of the two counts, so less is lost by rounding that.
        let (time, limit) = match is_end {
            true => ((stage.time - stage.limit).max(0.0), up((stage.limit - stage.time).max(0.0))),
            false => ((stage.time / step).floor() * step, up(stage.limit)),
        };
        Stage { time, limit, ..stage.clone() }
    };
    stages.iter().zip(ends(stages)).map(coarsen).collect()
}
