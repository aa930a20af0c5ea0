//! Results as a formatted workbook.

use std::io;
use std::ops::Range;

use jiff::civil::{DateTime, date};
use rust_xlsxwriter::{
    DocProperties, ExcelDateTime, Format, FormatAlign, Note, Workbook, Worksheet, XlsxError,
};

use super::declare::{Figure, Unit};
use super::wording::label;
use super::{Results, Table};

/// What a sheet holds below its header.
const SHEET_ROWS: usize = 1_048_575;
/// What a cell holds.
const CELL_LETTERS: usize = 32_767;
/// A figure that is a day of the run, and so gets a column of dates as well.
const DAY_FIGURE: &str = "first_day";

impl Results {
    /// Writes an xlsx workbook with a sheet for each table that has rows.
    pub fn write_workbook(&self, mut to: impl io::Write) -> io::Result<()> {
        // The crate's low-memory mode would panic on a full disk, so the file is made in memory.
        let bytes = self.workbook().map_err(io::Error::other)?;
        to.write_all(&bytes)?;
        to.flush()
    }

    fn workbook(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        // Left alone this is the present time, and equal results would differ in their bytes.
        let created = ExcelDateTime::from_ymd(2000, 1, 1)?;
        workbook.set_properties(&DocProperties::new().set_creation_datetime(&created));
        for table in self.tables() {
            for (name, rows) in sheets(table.name(), table.rows()) {
                let sheet = workbook.add_worksheet().set_name(name)?;
                sheet.set_print_fit_to_pages(1, 0).set_landscape().set_footer("&L&A&R&P");
                if table.layout.keys.is_empty() {
                    self.list_figures(sheet, table)?;
                } else {
                    self.list_rows(sheet, table, rows)?;
                }
            }
        }
        workbook.save_to_buffer()
    }

    /// A table of one row reads better downwards.
    fn list_figures(&self, sheet: &mut Worksheet, table: &Table) -> Result<(), XlsxError> {
        let title = Format::new().set_bold().set_font_size(16).set_font_color(0x17324D);
        sheet.write_string_with_format(0, 0, fitted(&self.name), &title)?;
        sheet.set_row_height(0, 24)?.write_string(1, 0, fitted(&self.coverage()))?;
        let (left, right) = (heading(FormatAlign::Left), heading(FormatAlign::Right));
        let mut columns = vec![("Figure", 32, &left), ("Value", 18, &right)];
        columns.extend((self.replications > 1).then_some(("± 95%", 16, &right)));
        let last = columns.len() as u16;
        let indented = left.clone().set_indent(1);
        columns.push(("Meaning", 90, &indented));
        for (column, (text, width, format)) in (0..).zip(columns) {
            sheet.write_string_with_format(3, column, text, format)?;
            sheet.set_column_width(column, width)?;
        }
        let meaning = Format::new().set_font_color(0x55606B).set_indent(1).set_text_wrap();
        for (line, figure) in (4..).zip(table.layout.figures) {
            sheet.write_string(line, 0, self.title(figure))?;
            let values = [table.mean(0, figure.name), table.half_width(0, figure.name)];
            for ((column, value), format) in (1..).zip(values).zip(self.formats(figure)) {
                if let Some(value) = value {
                    sheet.write_number_with_format(line, column, value + 0.0, &format)?;
                }
            }
            // LibreOffice does not make room for wrapped text by itself.
            sheet.set_row_height(line, 15 * self.help(figure).len().div_ceil(100) as u32)?;
            sheet.write_string_with_format(line, last, self.help(figure), &meaning)?;
        }
        sheet.set_freeze_panes(4, 0)?.set_repeat_rows(3, 3)?.set_screen_gridlines(false);
        Ok(())
    }

    fn list_rows(
        &self,
        sheet: &mut Worksheet,
        table: &Table,
        rows: Range<usize>,
    ) -> Result<(), XlsxError> {
        let lines = || (1..).zip(rows.clone());
        let mut column = 0;
        for (at, &key) in table.layout.keys.iter().enumerate() {
            let longest = rows.clone().map(|row| table.keys(row)[at].chars().count()).max();
            let width = longest.unwrap_or(0).clamp(10, 48) + 3;
            let about = table.layout.about.trim().replace('`', "");
            head(sheet, column, &label(key), &about, width, FormatAlign::Left)?;
            for (line, row) in lines() {
                let text = &table.keys(row)[at];
                match super::export::key_number(key, text) {
                    Some(period) => sheet.write_number(line, column, period)?,
                    None => sheet.write_string(line, column, fitted(text))?,
                };
            }
            column += 1;
        }
        if self.start.is_some() && table.unit(DAY_FIGURE).is_some() {
            let dates = lines()
                .filter_map(|(line, row)| Some((line, self.date(table.mean(row, DAY_FIGURE)?)?)));
            list_dates(sheet, column, &dates.collect::<Vec<_>>())?;
            column += 1;
        }
        let frozen = column;
        for figure in table.layout.figures {
            let [plain, interval] = self.formats(figure);
            let help = format!("{}: {}", figure.name, self.help(figure));
            let mut parts = vec![(self.title(figure), help, plain, Table::mean as Pick)];
            if self.replications > 1 && figure.name != DAY_FIGURE {
                let help = "Half the width of the 95% confidence interval of the mean to the left.";
                let title = format!("{} ±", label(figure.name));
                parts.push((title, help.into(), interval, Table::half_width));
            }
            for (title, help, format, pick) in parts {
                let mut largest = 1.0_f64;
                for (line, row) in lines() {
                    if let Some(value) = pick(table, row, figure.name) {
                        sheet.write_number_with_format(line, column, value + 0.0, &format)?;
                        largest = largest.max(value.abs());
                    }
                }
                let width = (format!("{largest:.0}").len() * 4 / 3 + 7).max(15);
                head(sheet, column, &title, &help, width, FormatAlign::Right)?;
                column += 1;
            }
        }
        sheet.set_row_height(0, 48)?.set_freeze_panes(1, frozen)?.set_repeat_rows(0, 0)?;
        sheet.set_print_fit_to_pages(column.div_ceil(14), 0).set_repeat_columns(0, frozen - 1)?;
        sheet.autofilter(0, 0, rows.len() as u32, column - 1)?;
        Ok(())
    }

    fn title(&self, figure: &Figure) -> String {
        match &self.currency {
            Some(currency) if figure.unit == Unit::Money => {
                fitted(&format!("{} ({currency})", label(figure.name))).into()
            }
            _ => label(figure.name),
        }
    }

    /// What a figure means, spelt out where its declaration only points to another table.
    fn help(&self, figure: &Figure) -> String {
        let help = figure.help.trim();
        let original = help
            .strip_prefix("As in `")
            .and_then(|rest| self.table(rest.strip_suffix("`.")?))
            .and_then(|table| table.layout.figures.iter().find(|known| known.name == figure.name));
        original.map_or(help, |original| original.help.trim()).replace('`', "")
    }

    /// The formats of a mean and of its half-width.
    fn formats(&self, figure: &Figure) -> [Format; 2] {
        let digits = match figure.unit {
            Unit::Share => "0.0%",
            Unit::Count if self.replications == 1 => "#,##0",
            Unit::Count | Unit::Units => "#,##0.0",
            // Not a time format, which would wrap at a day and refuse what is negative.
            Unit::Days => "#,##0.000",
            Unit::Ratio if figure.name == DAY_FIGURE => "General",
            Unit::Money | Unit::Ratio => "#,##0.00",
        };
        let interval = Format::new().set_num_format(format!("\"± \"{digits}"));
        [Format::new().set_num_format(digits), interval.set_font_color(0x55606B)]
    }
}

type Pick = fn(&Table, usize, &str) -> Option<f64>;

/// The sheets that a table takes, and the rows on each.
fn sheets(table: &str, rows: usize) -> impl Iterator<Item = (String, Range<usize>)> {
    (0..rows).step_by(SHEET_ROWS).zip(1..).map(move |(first, part)| {
        let name = if part == 1 { table.into() } else { format!("{table} ({part})") };
        (name, first..rows.min(first + SHEET_ROWS))
    })
}

fn heading(align: FormatAlign) -> Format {
    let format = Format::new().set_bold().set_font_color(0xFFFFFF).set_background_color(0x17324D);
    format.set_text_wrap().set_align(align).set_align(FormatAlign::Top)
}

fn head(
    sheet: &mut Worksheet,
    column: u16,
    title: &str,
    help: &str,
    width: usize,
    align: FormatAlign,
) -> Result<(), XlsxError> {
    let note = Note::new(help).add_author_prefix(false).set_width(300).set_height(110);
    sheet.write_string_with_format(0, column, title, &heading(align))?;
    sheet.insert_note(0, column, &note)?.set_column_width(column, width as f64)?;
    Ok(())
}

fn list_dates(
    sheet: &mut Worksheet,
    column: u16,
    dates: &[(u32, DateTime)],
) -> Result<(), XlsxError> {
    let whole_days = dates.iter().all(|&(_, when)| when == when.start_of_day());
    let (pattern, width) =
        if whole_days { ("yyyy-mm-dd", 13) } else { ("yyyy-mm-dd hh:mm:ss", 21) };
    let format = Format::new().set_num_format(pattern);
    let epoch = DateTime::from(date(1899, 12, 30));
    for &(line, when) in dates {
        // Spreadsheets disagree about dates before March 1900, or have none.
        if when.date() < date(1900, 3, 1) {
            sheet.write_string(line, column, when.to_string())?;
        } else {
            let serial = when.duration_since(epoch).as_secs_f64() / 86_400.0;
            sheet.write_number_with_format(line, column, serial, &format)?;
        }
    }
    head(sheet, column, "Date", "The date on which it begins.", width, FormatAlign::Right)
}

fn fitted(text: &str) -> &str {
    let mut units = 0;
    let overflows = |(_, letter): &(usize, char)| {
        units += letter.len_utf16();
        units > CELL_LETTERS
    };
    text.char_indices().find(overflows).map_or(text, |(end, _)| &text[..end])
}

#[cfg(test)]
mod tests {
    use super::sheets;

    #[test]
    fn a_table_beyond_the_row_limit_continues_on_further_sheets() {
        let split = |rows| sheets("stock", rows).collect::<Vec<_>>();
        let full = ("stock".to_owned(), 0..(1 << 20) - 1);
        assert_eq!(split(0), []);
        assert_eq!(split((1 << 20) - 1), std::slice::from_ref(&full));
        assert_eq!(split(1 << 20), [full, ("stock (2)".into(), (1 << 20) - 1..1 << 20)]);
    }
}
