//! What is too large for one answer, and waits for the coordinator to fetch the rest.

use std::collections::VecDeque;

use serde::Serialize;
use supplyline_orb::Error;
use supplyline_orb::schema::blocks_capnp::{portion, report};

use crate::wire::{self, Body, PIECE};
use crate::{Parcel, Report};

#[derive(Default)]
pub(super) struct Outflow {
    value: Vec<u8>,
    sent: usize,
    /// The last report, less the parcels that have gone.
    report: Option<Report<Body>>,
    /// Each with whether it is only offered.
    parcels: VecDeque<(bool, Parcel<Body>)>,
    /// What left the tapped ports, as the name of each and JSON.
    pub traffic: VecDeque<(String, String)>,
}

impl Outflow {
    pub fn send(&mut self, value: &impl Serialize, to: portion::Builder) -> Result<(), Error> {
        (self.value, self.sent) = (wire::encode(value)?, 0);
        self.send_more(to);
        Ok(())
    }

    pub fn send_more(&mut self, mut to: portion::Builder) {
        let end = self.value.len().min(self.sent + PIECE);
        to.set_bytes(&self.value[self.sent..end]);
        to.set_more(end < self.value.len());
        self.sent = end;
        if end == self.value.len() {
            (self.value, self.sent) = (Vec::new(), 0);
        }
    }

    pub fn report(&mut self, mut report: Report<Body>, to: report::Builder) -> Result<(), Error> {
        self.parcels = report.mail.drain(..).map(|parcel| (false, parcel)).collect();
        self.parcels.extend(
            report.offer.iter_mut().flat_map(|offer| offer.drain(..)).map(|parcel| (true, parcel)),
        );
        self.report = Some(report);
        self.report_more(to)
    }

    pub fn report_more(&mut self, mut to: report::Builder) -> Result<(), Error> {
        let mut report =
            self.report.clone().ok_or_else(|| Error::Raised("nothing is left to report".into()))?;
        let mut size = 0;
        while size < PIECE
            && let Some((offered, parcel)) = self.parcels.pop_front()
        {
            size += parcel.body.size();
            report.offer.as_mut().filter(|_| offered).unwrap_or(&mut report.mail).push(parcel);
        }
        let mut fitting = Vec::new();
        while size < PIECE
            && let Some((port, json)) = self.traffic.pop_front()
        {
            size += 32 + port.len() + json.len();
            fitting.push((port, json));
        }
        if !fitting.is_empty() {
            let mut list = to.reborrow().init_traffic(fitting.len() as u32);
            for (at, (port, json)) in (0..).zip(fitting) {
                list.reborrow().get(at).set_port(port);
                list.reborrow().get(at).set_json(json);
            }
        }
        to.set_more(!self.parcels.is_empty() || !self.traffic.is_empty());
        wire::write_report(&report, to);
        Ok(())
    }
}
