//! Copies of what leaves chosen ports, for onlookers. They change nothing in the run.

use supplyline_models::{Message, OutPort};

use crate::Block;
use crate::kernel::Kernel;

impl<M: Message> Block<M> {
    /// Taps the ports whose names, `ATOMIC.PORT`, have one of these beginnings, and no others.
    pub(crate) fn tap(&mut self, prefixes: &[String]) {
        for Kernel { flat, agenda, wiring, .. } in &mut self.tiles {
            for (index, slot) in (0..).zip(&agenda.slots) {
                let rank = wiring.ranks[index as usize];
                for (port, output) in (0..).zip(flat.ports(rank).outputs()) {
                    let name = format!("{}.{}", flat.name(rank), output.name);
                    let tapped = prefixes.iter().any(|prefix| name.starts_with(prefix));
                    wiring.tap(slot.first_outlet + port, index, OutPort(port), tapped);
                }
            }
        }
    }

    /// Each message that was tapped since the last call, as the name of its port and JSON.
    pub(crate) fn traffic(&mut self) -> Vec<(String, String)> {
        let mut traffic = Vec::new();
        for Kernel { flat, tapped, .. } in &mut self.tiles {
            for (moment, sent) in tapped.drain(..) {
                let port = &flat.ports(sent.sender).outputs()[sent.outlet as usize].name;
                let value = serde_json::to_string(&sent.message).unwrap_or_else(|_| "null".into());
                let (tick, phase, step, delay) =
                    (moment.time.0, moment.phase.0, moment.step, sent.delay.0);
                traffic.push((
                    format!("{}.{port}", flat.name(sent.sender)),
                    format!(r#"{{"tick":{tick},"phase":{phase},"step":{step},"delay":{delay},"value":{value}}}"#),
                ));
            }
        }
        traffic
    }
}
