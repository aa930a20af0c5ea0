//! Results as one web page that needs nothing from outside.
//!
//! To add a section, write a function that puts its charts and tables on the [`Page`], and list it
//! in [`SECTIONS`]. The page escapes all text, and leaves out a section that stays empty.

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
    pub fn write_html(&self, mut to: impl io::Write) -> io::Result<()> {
        let (mut page, mut contents, mut body) = (Page::default(), String::new(), String::new());
        for (title, write) in SECTIONS {
            write(self, &mut page);
            let (html, id) = (page.take(), title.to_lowercase().replace(' ', "-"));
            if !html.is_empty() {
                contents += &format!("<a href=\"#{id}\">{title}</a>\n");
                body += &format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{html}</section>\n");
            }
        }
        // The crate follows Plotly with a script for typesetting maths, which would act on names.
        let scripts = plotly::Plot::offline_js_sources();
        let plotly = scripts.split_inclusive("</script>").next().unwrap_or_default();
        let (name, coverage) = (escape(&self.name), escape(&self.coverage()));
        let style = include_str!("style.css");
        write!(
            to,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=1040\">\n\
             <title>{name}: supply chain report</title>\n<style>\n{style}</style>\n{plotly}\n\
             </head>\n<body>\n<header>\n<p class=\"kicker\">Supply chain report</p>\n\
             <h1>{name}</h1>\n<p>{coverage}</p>\n<nav>\n{contents}</nav>\n</header>\n\
             <main>\n{body}</main>\n\
             <footer>Simulated with Supplyline. Every row and interval is in results.xlsx.</footer>\n\
             </body>\n</html>\n"
        )?;
        to.flush()
    }
}
