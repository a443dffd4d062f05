//! One self-contained page.

const STYLE: &str = "\
    body{font:16px/1.5 system-ui,sans-serif;color:#1c2128;background:#fff;\
        max-width:1140px;margin:2em auto;padding:0 1em}\
    h1{margin-bottom:.2em;overflow-wrap:anywhere}\
    h2{margin:1.6em 0 .2em}\
    p{margin:.4em 0}\
    code{white-space:nowrap}\
    svg,audio{max-width:100%}\
    svg{height:auto}\
    .figure{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,340px),1fr))}\
    .figure svg{width:100%;max-width:480px}\
    rect{shape-rendering:crispEdges}\
    .verdict{background:#f1f5f9;border-left:4px solid #0072b2;padding:.6em 1.1em}\
    .note{color:#57606a}\
    table{border-collapse:collapse;font-variant-numeric:tabular-nums;\
        display:block;overflow-x:auto}\
    td,th{padding:.15em .8em;text-align:right;border-bottom:1px solid #e1e4e8}\
    td:first-child,th:first-child{text-align:left}\
    @media(max-width:600px){body{margin:1em auto}h1{font-size:1.4em}h2{margin-top:1em}\
        table{font-size:14px}td,th{padding:.15em .3em}}";

/// `title` is text and `body` is HTML.
pub fn document(title: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        "<!doctype html>\n\
         <html lang=\"en\">\
         <meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title><style>{STYLE}</style>\n\
         <h1>{title}</h1>\n\
         {body}</html>\n"
    )
}

/// `heading` and `note` are text, and `contents` is HTML.
pub fn section(heading: &str, note: &str, contents: &str) -> String {
    let heading = escape(heading);
    let note = escape(note);
    format!("<h2>{heading}</h2>\n<p class=\"note\">{note}</p>\n{contents}\n")
}

/// The `paragraphs` are HTML.
pub fn verdict(paragraphs: impl IntoIterator<Item = String>) -> String {
    let html: String = paragraphs
        .into_iter()
        .map(|text| format!("<p>{text}</p>\n"))
        .collect();
    format!("<div class=\"verdict\">\n{html}</div>\n")
}

/// The cells are text, and the first row is the header.
pub fn table(rows: &[Vec<String>]) -> String {
    let mut html = String::from("<table>\n");
    for (index, cells) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        html += "<tr>";
        for cell in cells {
            html += &format!("<{tag}>{}</{tag}>", escape(cell));
        }
        html += "</tr>\n";
    }
    html + "</table>"
}

/// Keeps users' text from being read as markup.
pub fn escape(text: impl AsRef<str>) -> String {
    text.as_ref()
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}
