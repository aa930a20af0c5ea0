//! Brings the Python files that `components` names into the tables, so that they travel with them.

use std::path::Path;

use supplyline_models::{Files, ModelError, text_of};

use super::{Form, Problem, Sheet, Tables, plain};

/// The file and the class in a `model` that reads `FILE.py:CLASS`.
pub fn python_in(model: &str) -> Option<(&str, &str)> {
    model.rsplit_once(':').filter(|(file, _)| file.ends_with(".py"))
}

impl Tables {
    /// Fills each empty `code` cell from its row's file, whose path starts at the scenario.
    pub(super) fn with_code(mut self, scenario: &Path) -> Self {
        let is_url = scenario.to_string_lossy().contains("://");
        let folder = if scenario.is_dir() { Some(scenario) } else { scenario.parent() };
        let files = Files::at(folder.filter(|_| !is_url).unwrap_or(Path::new("")));
        for sheet in self.sheets.iter_mut().filter(|sheet| plain(&sheet.name) == "components") {
            fill(sheet, &files, &mut self.problems);
        }
        self
    }
}

fn fill(sheet: &mut Sheet, files: &Files, problems: &mut Vec<Problem>) {
    let Some(model) = sheet.column("model") else { return };
    let mut header = sheet.header.clone();
    let code = sheet.column("code").unwrap_or_else(|| {
        header.push("code".into());
        sheet.header.len()
    });
    let mut filled = Sheet::new(&sheet.name, header, sheet.header_line);
    filled.may_be_regional = sheet.may_be_regional;
    for row in 0..sheet.len() {
        let cell = |at| (sheet.form(row, at), sheet.cell(row, at));
        let mut cells: Vec<_> = (0..sheet.header.len()).map(cell).collect();
        cells.resize(filled.header.len(), Default::default());
        let named = python_in(cells[model].1.trim());
        let text = named.filter(|_| cells[code].1.trim().is_empty()).map(|(file, _)| {
            read(files, file).unwrap_or_else(|error| {
                let problem =
                    sheet.origin(row, Some(model)).problem("components", error.to_string());
                problems.push(Problem { column: Some("model".into()), ..problem });
                String::new()
            })
        });
        if let Some(text) = &text {
            cells[code] = (Form::Text, text);
        }
        problems.extend(filled.push(sheet.line(row), cells).err());
    }
    *sheet = filled;
}

fn read(files: &Files, file: &str) -> Result<String, ModelError> {
    let text = text_of(&files.read(file)?)
        .map_err(|reason| ModelError::File { file: file.into(), reason })?;
    // Cells are trimmed, which would put a traceback's line numbers out.
    Ok(if text.starts_with(['\r', '\n']) { format!("#{text}") } else { text })
}
