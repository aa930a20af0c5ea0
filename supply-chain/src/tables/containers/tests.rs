use std::io::Write;

use rust_xlsxwriter::{Format, Formula, Workbook};
use tempfile::TempDir;
use zip::write::SimpleFileOptions;

use crate::tables::sheet::{Form, Sheet};
use crate::tables::{Problems, Tables};

fn read(name: &str, bytes: &[u8]) -> Result<Tables, Problems> {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    Tables::read(folder.path().join(name))
}

fn column(sheet: &Sheet, place: usize) -> Vec<&str> {
    (0..sheet.len()).map(|row| sheet.cell(row, place)).collect()
}

fn problems(tables: &Tables) -> String {
    Problems(tables.problems.clone()).to_string()
}

fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn typed_cells_of_a_worksheet_keep_their_meaning() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_name("Orders").unwrap();
    sheet
        .write(0, 0, "Orders of March")
        .unwrap()
        .write(2, 1, "Date")
        .unwrap()
        .write(2, 2, "Quantity")
        .unwrap();
    let cells = [
        (46112.0, "dd/mm/yyyy"),
        (46112.75, "d mmm yy hh:mm"),
        (1.5, "[h]:mm"),
        (8.5 / 24.0, "hh:mm"),
        (1.0, "hh:mm"),
        (0.95, "0%"),
    ];
    for (row, (value, format)) in (3..).zip(cells) {
        sheet.write_with_format(row, 1, value, &Format::new().set_num_format(format)).unwrap();
    }
    sheet.write(4, 2, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
    sheet.write(1_048_575, 16_383, Formula::new("=NA()").set_result("#N/A")).unwrap();
    let tables = read("a.xlsx", &workbook.save_to_buffer().unwrap()).unwrap();
    let sheet = &tables.sheets[0];
    assert_eq!(sheet.header, ["", "Date", "Quantity", ""]);
    assert_eq!(
        column(sheet, 1),
        ["2026-03-31", "2026-03-31 18:00:00", "36h", "510min", "1", "0.95", ""]
    );
    assert_eq!(
        problems(&tables),
        "Orders, line 5, column Quantity: \"#DIV/0!\" is an error in the spreadsheet"
    );
}

#[test]
fn a_workbook_may_count_from_1904_declare_a_wrong_size_and_lack_saved_values() {
    let sheet = r#"<worksheet><dimension ref="A1:XFD1048576"/><sheetData>
        <row r="1"><c r="A1" t="inlineStr"><is><t>date</t></is></c></row>
        <row r="2"><c r="A2" s="1"><v>366</v></c></row><row r="3"><c r="A3"><f>A2+1</f><v/></c></row></sheetData></worksheet>"#;
    let relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |kind, target| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="{relations}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let workbook = format!(
        r#"<workbook xmlns:r="{relations}"><workbookPr date1904="1"/><sheets><sheet name="orders" r:id="a"/></sheets></workbook>"#
    );
    let bytes = zipped(&[
        ("_rels/.rels", &relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", &workbook),
        ("xl/_rels/workbook.xml.rels", &relation("worksheet", "worksheets/a.xml")),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#,
        ),
        ("xl/worksheets/a.xml", sheet),
    ]);
    let tables = read("a.xlsx", &bytes).unwrap();
    assert_eq!(tables.sheets[0].cell(0, 0), "1905-01-01");
    assert!(
        problems(&tables)
            .contains("line 3, column date: \"=A2+1\" is a formula with no saved value")
    );
}

#[test]
fn an_ods_workbook_has_dates_and_durations() {
    let row = |cell| format!("<table:table-row><table:table-cell {cell}/></table:table-row>");
    let rows = [
        r#"office:string-value="date""#,
        r#"office:date-value="2026-03-31T14:30:00""#,
        r#"office:time-value="PT36H00M00S""#,
    ];
    let content = format!(
        r#"<office:spreadsheet><table:table table:name="orders">{}</table:table></office:spreadsheet>"#,
        rows.map(row).concat()
    );
    let kind = "application/vnd.oasis.opendocument.spreadsheet";
    let bytes = zipped(&[
        ("mimetype", kind),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", &content),
    ]);
    assert_eq!(
        column(&read("a.ods", &bytes).unwrap().sheets[0], 0),
        ["2026-03-31 14:30:00", "36h"]
    );
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused() {
    let mut bytes = zipped(&[("xl/workbook.xml", &" ".repeat(5000))]);
    let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    for (declared, reason) in [(3_000_000_000_u32, "above the limit"), (10, "cannot be read")] {
        bytes[entry + 24..entry + 28].copy_from_slice(&declared.to_le_bytes());
        let error = read("a.xlsx", &bytes).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn a_table_too_long_for_a_worksheet_is_refused() {
    let mut sheet = Sheet::new("orders", vec!["date".into()], 1);
    (0..1 << 20).for_each(|line| sheet.push(line, [(Form::Text, "1")]).unwrap());
    let error = super::xlsx::write(&[sheet], Vec::new()).unwrap_err().to_string();
    assert!(error.contains("orders has 1048576 rows"), "{error}");
}

#[test]
fn documents_keep_every_digit_and_the_editor_s_lines() {
    let json = "{\"settings\": {\"horizon\": 5},\n\"products\": [\n{\"product\": \"a\"},\n\n{\"price\": 0.12345678901234567890}]}";
    let toml = "settings.horizon = 5\n\n[[products]]\nproduct = 'a'\n[[products]]\nprice = 0.123_45678901234567890";
    for tables in [Tables::from_json("a", json).unwrap(), read("a.toml", toml.as_bytes()).unwrap()]
    {
        let [settings, products] = &tables.sheets[..] else { panic!("{tables:?}") };
        assert_eq!([settings.cell(0, 0), settings.cell(0, 1)], ["horizon", "5"]);
        assert_eq!(column(products, 1), ["", "0.12345678901234567890"]);
        assert_eq!([products.line(0), products.line(1)], [3, 5]);
    }
}

#[test]
fn documents_of_the_wrong_shape_are_refused_with_their_line() {
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    for (name, text, reason) in [
        ("a.json", "{\n\"sites\": [,]}".into(), "line 2"),
        ("a.toml", "a = 1\nsites = [,]".into(), "line 2"),
        ("a.json", "[]".into(), "must be an object"),
        ("a.json", "{\"sites\":\n 3}".into(), "sites, line 2: a table must be an array"),
        ("a.json", "{\"sites\": [\n[]]}".into(), "sites, line 2: a row must be an object"),
        (
            "a.json",
            r#"{"sites": [{"site": "a", "site": "b"}]}"#.into(),
            "column site: the row has this column twice",
        ),
        ("a.toml", "sites = [{site = [1]}]".into(), "column site: a cell must be"),
        ("a.json", format!("{{\"a\": {deep}}}"), "nested beyond the limit"),
        ("a.toml", format!("a = {deep}"), "recurs"),
    ] {
        let error = read(name, text.as_bytes())
            .map_or_else(|error| error.to_string(), |tables| problems(&tables));
        assert!(error.contains(reason), "expected {reason:?} in {error:?}");
    }
}
