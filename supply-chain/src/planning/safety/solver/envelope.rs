//! The least cost of one side of a stage for each value of the other, in linear time.

use super::stage::Stage;

/// A place on the time axis, and what it costs to choose it.
pub type Offer = (f64, f64);

/// Sets each of `least` to the least of an offer's cost + the stage's cost of the time from the offer
/// to the target. Both offers and targets rise. `stack` is only working space.
///
/// The stage's cost is concave, so a later offer beats an earlier one up to some target and never
/// after. The stack holds the offers that will still have their turn, each with the end of that turn.
pub fn lower_envelope<'a>(
    stage: &Stage,
    offers: &[Offer],
    targets: impl Iterator<Item = (f64, &'a mut f64)>,
    stack: &mut Vec<(Offer, f64)>,
    ahead: &mut Vec<f64>,
) {
    ahead.clear();
    ahead.resize(offers.len() + 1, f64::INFINITY);
    for (at, offer) in offers.iter().enumerate().rev() {
        ahead[at] = ahead[at + 1].min(offer.1);
    }
    stack.clear();
    let (mut next, idle) = (0, stage.cost(0.0));
    for (target, least) in targets {
        while let Some(&offer) = offers.get(next).filter(|offer| offer.0 <= target) {
            next += 1;
            let mut until = f64::INFINITY;
            while let Some(&(earlier, its_end)) = stack.last() {
                until = crossing(stage, earlier, offer);
                if until < its_end && its_end >= target {
                    break;
                }
                stack.pop();
                until = f64::INFINITY;
            }
            if until >= target {
                stack.push((offer, until));
            }
        }
        while stack.last().is_some_and(|&(_, until)| until < target) {
            stack.pop();
        }
        let behind = stack
            .last()
            .map_or(f64::INFINITY, |&((place, cost), _)| cost + stage.cost(target - place));
        *least = behind.min(ahead[next] + idle);
    }
}

/// The last target for which the later offer is the cheaper.
fn crossing(stage: &Stage, earlier: Offer, later: Offer) -> f64 {
    let (dearer, lead) = (later.1 - earlier.1, stage.slope * (later.0 - earlier.0));
    if dearer <= 0.0 {
        f64::INFINITY
    } else if lead <= dearer * dearer {
        f64::NEG_INFINITY
    } else {
        let root = (lead - dearer * dearer) / (2.0 * dearer);
        later.0 + (root * root - stage.floor) / stage.slope
    }
}
