//! The examples of `--help`, the completions for shells, and the manual page.

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

pub const FLONG: &str = "Examples:
  flong run report.xsl orders.xml -o report.html
  flong run check.xsl invoices/ --out-dir reports/
  flong compile report.xsl -o report.sef && flong-run report.sef orders.xml
  flong xpath 'count(//order)' orders.xml
  flong xsltproc --stringparam currency CHF report.xsl orders.xml";

pub const RUN: &str = "Examples:
  flong run report.xsl orders.xml --param currency=CHF -o report.html
  flong run check.xsl a.xml b.xml invoices/ --out-dir reports/
  flong run clean.xsl page.html --html --then index.xsl
  flong run calendar.xsl --template main --param-xpath 'year=2000 + 26'
  flong run theirs.xsl data.xml --sandbox --allow-read lib/ --out-dir out/";

pub const COMPILE: &str = "Examples:
  flong compile report.xsl -o report.sef
  flong compile report.xsl -o report.sef.json --static-param debug=1 --embed data/";

pub const CHECK: &str = "Example:\n  flong check report.xsl";

pub const EXPLAIN: &str = "Example:\n  flong explain report.xsl -O0";

pub const XPATH: &str = "Examples:
  flong xpath 'sum(//line/@quantity)' orders.xml
  flong xpath --html '//a/string(@href)' page.html";

pub const VALIDATE: &str = "Example:\n  flong validate --schema order.xsd orders/*.xml";

pub const SOXT: &str = "Example:\n  flong soxt order.soxt -o src/order.rs";

pub const CACHE: &str = "Example:\n  flong cache clear";

pub const COMPLETIONS: &str = "Examples:
  flong completions bash > ~/.local/share/bash-completion/completions/flong
  flong completions fish > ~/.config/fish/completions/flong.fish";

pub const MAN: &str = "Example:\n  flong man > flong.1 && man ./flong.1";

const CLOSING_SECTIONS: [(&str, &str); 2] = [
    (
        "ENVIRONMENT",
        "FLONG_CACHE_DIR    The folder for compiled stylesheets
XML_CATALOG_FILES  The XML catalogs to use in place of /etc/xml/catalog
FLONG_FOP          The command of Apache FOP, for --pdf
SOURCE_DATE_EPOCH  The present, for the dates of EXSLT
NO_COLOR           Turns the colour of errors off",
    ),
    ("EXIT STATUS", "0  Success\n1  An error in the input or in writing\n2  A wrong command line"),
];

pub fn completions(shell: Shell, mut command: Command) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "flong", &mut script);
    script
}

/// One page, with a section for each command.
pub fn manual(mut command: Command) -> io::Result<Vec<u8>> {
    command = command.disable_help_subcommand(true);
    command.build();
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    verbatim(Some("DESCRIPTION"), &command.get_about().map(|it| it.to_string()).unwrap_or_default(), &mut page)?;
    examples(&command, &mut page)?;
    let nested = command.get_subcommands().flat_map(|outer| std::iter::once(outer).chain(outer.get_subcommands()));
    for subcommand in nested.filter(|it| !it.has_subcommands()) {
        let about = subcommand.get_about().map(|it| it.to_string()).unwrap_or_default();
        // The command lines of other processors describe themselves in full.
        let is_own = !subcommand.is_disable_help_flag_set();
        let usage = if is_own { format!("\n\n{}", subcommand.clone().render_usage()) } else { String::new() };
        verbatim(
            Some(&subcommand.get_bin_name().unwrap_or_default().to_uppercase()),
            &format!("{about}.{usage}"),
            &mut page,
        )?;
        if is_own {
            let mut options = Vec::new();
            Man::new(subcommand.clone()).render_options_section(&mut options)?;
            page.write_all(String::from_utf8_lossy(&options).replace("\n.SH ", "\n.SS ").as_bytes())?;
        }
        examples(subcommand, &mut page)?;
    }
    CLOSING_SECTIONS.iter().try_for_each(|(title, text)| verbatim(Some(title), text, &mut page)).map(|()| page)
}

fn examples(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    command.get_after_help().map_or(Ok(()), |text| verbatim(None, &text.to_string(), page))
}

/// A paragraph whose lines stay as they are, perhaps as the start of a section.
fn verbatim(title: Option<&str>, text: &str, page: &mut Vec<u8>) -> io::Result<()> {
    let mut roff = Roff::new();
    roff.control(if title.is_some() { "SH" } else { "PP" }, title).control("nf", []);
    text.lines().for_each(|line| _ = roff.text([roman(line)]));
    roff.control("fi", []).to_writer(page)
}
