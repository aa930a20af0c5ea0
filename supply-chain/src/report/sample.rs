//! Reads figures off one replication.

use super::declare::{Figures, Sample};
use super::figures::Summary;
use crate::tables::suggestion;

impl Sample {
    /// The names of the figures of `summary`, in order.
    pub fn summary_figures() -> impl ExactSizeIterator<Item = &'static str> {
        Summary::LAYOUT.figures.iter().map(|figure| figure.name)
    }

    /// The place of a figure among those, or else a message that suggests one.
    pub fn summary_place(figure: &str) -> Result<usize, String> {
        Summary::LAYOUT.place(figure).ok_or_else(|| {
            let hint = suggestion(figure, Self::summary_figures());
            let hint = hint.as_deref().unwrap_or(", such as total_cost or fill_rate");
            format!("\"{figure}\" is not a figure of the summary{hint}")
        })
    }

    /// The values of those figures. One that has no value is not finite.
    pub fn summary(&self) -> &[f64] {
        self.tables.first().map_or(&[], |(_, _, values)| values)
    }

    /// A figure in each row of a table, likewise.
    pub fn column(&self, table: &str, figure: &str) -> Option<Vec<f64>> {
        let (layout, _, values) = self.tables.iter().find(|(layout, ..)| layout.name == table)?;
        let place = layout.place(figure)?;
        Some(values.chunks(layout.figures.len()).map(|row| row[place]).collect())
    }
}
