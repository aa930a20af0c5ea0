//! A cell space without bounds, whose cells come into being when mail first reaches them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Part;
use super::structure::{Jack, Link};
use crate::{Coupled, ModelError, Ports};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Space {
    cell: Arc<Part>,
    /// An output, the offset of a cell that it feeds, and that cell's input.
    feeds: Vec<(u32, Vec<i64>, u32)>,
}

impl Space {
    pub fn cell(&self) -> &Part {
        &self.cell
    }

    pub fn shared_cell(&self) -> Arc<Part> {
        Arc::clone(&self.cell)
    }

    /// Where a cell's output goes: to the space's output of the same number, and to its neighbours.
    pub fn links(&self, name: &str, output: u32) -> Vec<Link> {
        let Ok(position) = name.split(',').map(str::parse).collect::<Result<Vec<i64>, _>>() else {
            return Vec::new();
        };
        let feeds = self
            .feeds
            .iter()
            .filter(|(from, offset, _)| *from == output && offset.len() == position.len());
        let neighbours = feeds.map(|(_, offset, input)| {
            let name =
                cell_name(position.iter().zip(offset).map(|(at, step)| at.saturating_add(*step)));
            Jack { owner: Some(name.into()), port: *input }
        });
        neighbours
            .chain([Jack { owner: None, port: output }])
            .map(|to| Link { to, translation: None })
            .collect()
    }
}

fn cell_name(position: impl Iterator<Item = i64>) -> String {
    position.map(|at| at.to_string()).collect::<Vec<_>>().join(",")
}

impl Coupled {
    /// A cell space that starts as one cell at the origin. Each of `feeds` is an output of a cell, an
    /// offset, and the input of the cell at that offset, which is created if it is not there yet.
    ///
    /// Cells are named by their coordinates, such as `2,-1`. The space has a cell's ports: its inputs
    /// go to the origin, and every cell feeds its outputs.
    pub fn growing(
        cell: Part,
        dimensions: usize,
        feeds: &[(&str, &[i64], &str)],
    ) -> Result<Self, ModelError> {
        let (inputs, outputs) = (cell.ports().inputs(), cell.ports().outputs());
        let feed = |&(from, offset, to): &(&str, &[i64], &str)| {
            if offset.len() != dimensions || offset.iter().all(|&step| step == 0) {
                let reason =
                    format!("the offset {offset:?} must have {dimensions} number(s), not all 0");
                return Err(ModelError::BadParameters {
                    component: "a growing cell space".into(),
                    reason,
                });
            }
            let output = outputs
                .iter()
                .position(|output| output.name == from)
                .ok_or_else(|| ModelError::NotASource(from.into()))?;
            let input = inputs
                .iter()
                .position(|input| input == to)
                .ok_or_else(|| ModelError::NotADestination(to.into()))?;
            Ok((output as u32, offset.to_vec(), input as u32))
        };
        let feeds = feeds.iter().map(feed).collect::<Result<_, _>>()?;
        let ports = inputs.iter().cloned().fold(Ports::new(), Ports::input);
        let mut model = Self::new(
            outputs.iter().map(|output| output.name.to_string()).fold(ports, Ports::output),
        );
        let origin = cell_name(std::iter::repeat_n(0, dimensions));
        model.add_part(&origin, &cell)?;
        inputs.iter().try_for_each(|input| model.couple(&**input, (&origin, input)))?;
        model.group.get_or_insert_default().space = Some(Space { cell: Arc::new(cell), feeds });
        Ok(model)
    }
}
