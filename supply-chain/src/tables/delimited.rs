//! One table from CSV text.

use super::Problem;
use super::sheet::Sheet;

pub(crate) fn read(name: &str, text: &str, problems: &mut Vec<Problem>) -> Sheet {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut record, mut lines) =
        (csv::StringRecord::new(), Lines { text: text.as_bytes(), counted: 0, line: 1 });
    let mut sheet: Option<Sheet> = None;
    loop {
        let line = lines.of_record_at(reader.position().byte() as usize);
        let added = match (reader.read_record(&mut record), &mut sheet) {
            (Ok(false), _) => return sheet.unwrap_or_else(|| Sheet::new(name, Vec::new(), 1)),
            (Ok(true), Some(sheet)) => sheet.push(line, &record),
            (Ok(true), None) => {
                sheet = (!record.as_slice().trim().is_empty())
                    .then(|| Sheet::new(name, record.iter().map(Into::into).collect(), line));
                Ok(())
            }
            (Err(error), _) => Err(Problem::in_table(name, Some(line), error.to_string())),
        };
        problems.extend(added.err());
        // An open quote swallows the rest of the file, which the CSV reader takes for one long cell.
        if reader.position().byte() as usize == text.len() && has_open_quote(&text[lines.counted..])
        {
            problems.push(Problem::in_table(
                name,
                Some(line),
                "a quote opens here and never closes",
            ));
        }
    }
}

fn has_open_quote(record: &str) -> bool {
    let (mut quoted, mut may_open) = (false, true);
    for byte in record.bytes() {
        match byte {
            b'"' if quoted || may_open => (quoted, may_open) = (!quoted, true),
            _ => may_open = byte == b',',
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
