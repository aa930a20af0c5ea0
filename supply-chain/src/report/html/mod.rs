//! Results as one web page that needs nothing from outside.
//!
//! To add a section, write a function that puts its charts and tables on the [`Page`], and list it
//! in [`SECTIONS`]. The page escapes all text, and leaves out a section that stays empty.

mod brief;
mod charts;
mod findings;
mod money;
mod network;
mod operations;
mod page;
mod planning;
mod rows;

use std::io;

use page::{Page, escape};

use super::Results;

type Section = fn(&Results, &mut Page);

const SECTIONS: &[(&str, Section)] = &[
    ("At a glance", findings::headlines),
    ("Where it hurts most", findings::hurts),
    ("Network", network::flows),
    ("Service and stock", operations::service),
    ("Forecasts and plans", planning::outcomes),
    ("Costs", money::costs),
    ("Cost to serve by product", money::products),
    ("Cost to serve by customer", money::customers),
    ("Company statements", money::statements),
    ("Resource use", operations::resources),
];

/// Has the browser refuse any request, whatever the charting library might try.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:";

impl Results {
    /// Writes the report as one HTML file that opens offline. Equal results give equal bytes.
    pub fn write_html(&self, to: impl io::Write) -> io::Result<()> {
        let mut page = Page::default();
        let sections = SECTIONS.iter().map(|(title, write)| {
            write(self, &mut page);
            (*title, page.take())
        });
        let cover = Cover {
            kind: "Supply chain report",
            name: &self.name,
            coverage: &self.coverage(),
            footer: "Every row and interval is in results.xlsx.",
        };
        write_page(&cover, sections, to)
    }
}

/// The text around a page's sections.
struct Cover<'a> {
    kind: &'a str,
    name: &'a str,
    coverage: &'a str,
    footer: &'a str,
}

/// Each section is a title, which is text, and its markup.
fn write_page<'a>(
    cover: &Cover,
    sections: impl Iterator<Item = (&'a str, String)>,
    mut to: impl io::Write,
) -> io::Result<()> {
    let (mut contents, mut body) = (String::new(), String::new());
    for (title, html) in sections.filter(|(_, html)| !html.is_empty()) {
        let id = title.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "-");
        let title = escape(title);
        contents += &format!("<a href=\"#{id}\">{title}</a>\n");
        body += &format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{html}</section>\n");
    }
    let plotly = plotly_script();
    let [kind, name, coverage, footer] =
        [cover.kind, cover.name, cover.coverage, cover.footer].map(escape);
    let (style, lower) = (include_str!("style.css"), kind.to_lowercase());
    write!(
        to,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=1040\">\n\
         <title>{name}: {lower}</title>\n<style>\n{style}</style>\n<script>{plotly}</script>\n\
         </head>\n<body>\n<header>\n<p class=\"kicker\">{kind}</p>\n\
         <h1>{name}</h1>\n<p>{coverage}</p>\n<nav>\n{contents}</nav>\n</header>\n\
         <main>\n{body}</main>\n\
         <footer>Simulated with Supplyline. {footer}</footer>\n\
         </body>\n</html>\n"
    )?;
    to.flush()
}

/// The JavaScript of Plotly, which draws the charts.
pub fn plotly_script() -> &'static str {
    // The crate follows Plotly with a script for typesetting maths, which would act on names.
    static SCRIPT: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let scripts = plotly::Plot::offline_js_sources();
        let first = scripts.split_once('>').and_then(|(_, rest)| rest.split_once("</script>"));
        first.unwrap_or_default().0.into()
    });
    &SCRIPT
}
