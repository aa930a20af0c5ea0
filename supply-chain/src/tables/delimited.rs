//! One table as delimited text.

use std::io;

use super::Problem;
use super::grid::{Grid, is_column};
use super::sheet::{Form, Sheet};

const SEPARATORS: [u8; 4] = *b",;\t|";

fn records(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// The one that a first line `sep=;` names, or that brings out most of the table's columns, or else
/// that parts most of the first lines into equally many cells.
fn separator(table: &str, text: &str) -> u8 {
    if let [b's', b'e', b'p', b'=', stated, b'\r' | b'\n', ..] = text.as_bytes() {
        return *stated;
    }
    let opening = &text.as_bytes()[..text.len().min(1 << 16)];
    let mut present =
        SEPARATORS.into_iter().filter(|&separator| memchr::memchr(separator, opening).is_some());
    if let (only, None) = (present.next(), present.next()) {
        return only.unwrap_or(b',');
    }
    let merit = |&separator: &u8| {
        let rows: Vec<_> = records(text, separator).into_records().take(12).flatten().collect();
        let known =
            rows.iter().map(|row| row.iter().filter(|cell| is_column(table, cell)).count()).max();
        let alike = |row: &csv::StringRecord| {
            (
                rows.iter().filter(|other| other.len() == row.len() && row.len() > 1).count(),
                row.len(),
            )
        };
        (known, rows.iter().map(alike).max())
    };
    SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or(b',')
}

pub(crate) fn read(name: &str, text: &str, problems: &mut Vec<Problem>) -> Sheet {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let separator = separator(name, text);
    let (mut reader, mut record, mut grid) =
        (records(text, separator), csv::StringRecord::new(), Grid::new(name));
    let mut lines = Lines { text: text.as_bytes(), counted: 0, line: 1 };
    loop {
        let line = lines.of_record_at(reader.position().byte() as usize);
        // Reading valid text from memory cannot fail.
        if !reader.read_record(&mut record).unwrap_or(false) {
            break;
        }
        if !(line == 1 && text.starts_with("sep=")
            || grid.push(line, record.iter().map(|cell| (Form::Text, cell))))
        {
            break;
        }
        // An open quote swallows the rest of the file, which the CSV reader takes for one long cell.
        if reader.position().byte() as usize == text.len()
            && has_open_quote(&text[lines.counted..], separator)
        {
            problems.push(Problem::in_table(
                name,
                Some(line),
                "a quote opens here and never closes",
            ));
        }
    }
    let mut sheet = grid.finish(problems);
    sheet.may_be_regional = separator != b',';
    sheet
}

/// Writes a table as CSV. Its text is kept to the letter, since it will be read again.
pub(crate) fn write(sheet: &Sheet, to: impl io::Write) -> io::Result<()> {
    // With no comma to go by, a reader would take any other separator in the text for the real one.
    let misleads = sheet.header.len() == 1
        && (0..sheet.len())
            .any(|row| sheet.cell(row, 0).bytes().any(|byte| SEPARATORS.contains(&byte)));
    let style = if misleads { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
    let mut writer = csv::WriterBuilder::new().quote_style(style).from_writer(to);
    writer.write_record(&sheet.header)?;
    (0..sheet.len()).try_for_each(|row| {
        writer.write_record((0..sheet.header.len()).map(|column| sheet.cell(row, column)))
    })?;
    writer.flush()
}

fn has_open_quote(record: &str, separator: u8) -> bool {
    let (mut quoted, mut may_open) = (false, true);
    for byte in record.bytes() {
        match byte {
            b'"' if quoted || may_open => (quoted, may_open) = (!quoted, true),
            _ => may_open = byte == separator,
        }
    }
    quoted
}

/// Counts lines as an editor does. The CSV reader's own count lags on blank lines and on CR LF.
struct Lines<'a> {
    text: &'a [u8],
    counted: usize,
    line: u32,
}

impl Lines<'_> {
    fn of_record_at(&mut self, offset: usize) -> u32 {
        let start = offset
            + self.text[offset..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let passed = &self.text[self.counted.min(start)..start];
        let ends = memchr::memchr2_iter(b'\n', b'\r', passed);
        let ends = ends.filter(|&at| passed[at] == b'\n' || passed.get(at + 1) != Some(&b'\n'));
        self.line = self.line.saturating_add(ends.count() as u32);
        self.counted = start;
        self.line
    }
}
