//! Holds the cells of a table whose columns are not known until its end.

use crate::tables::sheet::Form;

/// Only the cells that hold something take room.
#[derive(Default)]
pub(super) struct Sparse {
    text: String,
    /// The column, the form and the end of the text.
    cells: Vec<(u16, Form, u32)>,
    /// The line and the first cell.
    rows: Vec<(u32, usize)>,
}

impl Sparse {
    pub fn begin_row(&mut self, line: u32) {
        self.rows.push((line, self.cells.len()));
    }

    pub fn line(&self) -> Option<u32> {
        self.rows.last().map(|&(line, _)| line)
    }

    pub fn push(&mut self, column: usize, form: Form, text: &str) -> Result<(), &'static str> {
        let column =
            u16::try_from(column).map_err(|_| "a table is above the limit of 16384 columns")?;
        let end = u32::try_from(self.text.len() + text.len())
            .map_err(|_| "a table is above the limit of 4 GB")?;
        self.text.push_str(text);
        self.cells.push((column, form, end));
        Ok(())
    }

    /// The columns that hold anything, in order.
    pub fn columns(&self) -> Vec<usize> {
        let mut used = vec![false; 1 << u16::BITS];
        self.cells.iter().for_each(|&(column, ..)| used[usize::from(column)] = true);
        (0..used.len()).filter(|&column| used[column]).collect()
    }

    /// Hands each row, with a cell for each of these columns, to `take` until that returns false.
    pub fn each_row(&self, columns: &[usize], mut take: impl FnMut(u32, &[(Form, &str)]) -> bool) {
        let (mut row, mut start) = (vec![(Form::Text, ""); columns.len()], 0);
        for (at, &(line, first)) in self.rows.iter().enumerate() {
            let last = self.rows.get(at + 1).map_or(self.cells.len(), |&(_, next)| next);
            row.fill((Form::Text, ""));
            for &(column, form, end) in &self.cells[first..last] {
                if let Ok(place) = columns.binary_search(&column.into()) {
                    row[place] = (form, &self.text[start..end as usize]);
                }
                start = end as usize;
            }
            if !take(line, &row) {
                return;
            }
        }
    }
}
