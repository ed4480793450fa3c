//! `flong saxon`: the options and the exit codes of Saxon's `Transform` and of SaxonJS's `xslt3`.

use std::ffi::OsString;
use std::path::PathBuf;

use flong_run::{Cause, Failure, Name, Outcome, print, serialization_parameter, setting};
use flong_runtime::uri;

use crate::run::Options;
use crate::sheet;

pub const HELP: &str = "Usage: flong saxon [OPTIONS] -s:SOURCE -xsl:STYLESHEET [PARAMETERS]
       flong saxon [OPTIONS] SOURCE STYLESHEET [PARAMETERS]

  -s:FILE|DIR, -json:FILE    The source, or a folder of them; `-` is standard input
  -xsl:FILE                  The stylesheet or the SEF
  -a                         Use the stylesheet that the source names
  -o:FILE|DIR                Write to a file, or into a folder if the source is one
  -it[:NAME], -im:NAME       Start at this template; in this mode
  -export:FILE, -nogo        Write a SEF; don't run the stylesheet
  -lib:FILE;...              Offer library packages
  -catalog:FILE;...          Use XML catalogs
  -xi                        Apply XInclude to documents
  -ea                        Check xsl:assert
  -opt:0                     Turn the optimizer off
  -t, -repeat:N, -TP:FILE    Print timings; run N times; write a profile
  -threads:N                 Transform N files of a folder at a time
  --allow-net, --no-cache    As for `flong run`

  NAME=STRING                Set a parameter to text
  ?NAME=EXPR                 Set it to the value of an XPath expression
  +NAME=FILE|DIR             Set it to a document, or to those in a folder
  !NAME=VALUE                Override a parameter of xsl:output

Examples:
  flong saxon -s:orders.xml -xsl:report.xsl -o:report.html currency=CHF '!indent=no'
  flong saxon -xsl:report.xsl -export:report.sef.json -nogo";

/// Options with the values that ask for what flong does anyway. An option without a value means `on`.
const ALREADY_SO: [(&str, &[&str]); 12] = [
    ("dtd", &["off"]),
    ("expand", &["on"]),
    ("ext", &["on"]),
    ("jit", &["on", "off"]),
    ("l", &["on", "off"]),
    ("quit", &["on"]),
    ("relocate", &["on"]),
    ("strip", &["ignorable"]),
    ("target", &["HE", "JS", "JS2", "JS3"]),
    ("tree", &["tiny", "tinyc", "linked"]),
    ("versionmsg", &["on", "off"]),
    ("warnings", &["silent", "recover"]),
];

#[derive(Default)]
struct Request {
    options: Options,
    stylesheet: Option<PathBuf>,
    uses_associated: bool,
    export: Option<PathBuf>,
    stops_before_running: bool,
}

/// Gives the exit code.
pub fn main(arguments: Vec<OsString>) -> i32 {
    let outcome = match arguments.first().and_then(|first| first.to_str()) {
        _ if arguments.is_empty() => Err(Failure::Usage(format!("no stylesheet is named\n{HELP}"))),
        Some("-?" | "-h" | "--help") => print(format!("{HELP}\n").as_bytes()),
        Some("--version") => print(super::version().as_bytes()),
        _ => parse(arguments).and_then(run),
    };
    let Err(failure) = outcome else { return 0 };
    failure.report();
    match failure {
        Failure::ClosedPipe => 0,
        Failure::Report(_, Cause::Terminated) => 1,
        _ => 2,
    }
}

fn run(Request { options, uses_associated, export, stops_before_running, .. }: Request) -> Outcome {
    let host = options.host()?;
    let associated = if uses_associated { options.associated(&host)? } else { None };
    if uses_associated && associated.is_none() {
        return Err(Failure::new("-a needs a source file with an xml-stylesheet instruction that names XSLT"));
    }
    let (job, values) = options.prepare(host, associated)?;
    if let Some(file) = &export {
        sheet::save(job.stages[0].stylesheet(), file)?;
    }
    let has_start = !options.run.sources.is_empty() || options.run.template.is_some();
    if stops_before_running || export.is_some() && !has_start { Ok(()) } else { job.run(values) }
}

fn parse(arguments: Vec<OsString>) -> Outcome<Request> {
    let (mut request, mut files) = (Request::default(), Vec::new());
    request.options.sheet.no_assertions = true;
    request.options.run.conventions.is_foreign = true;
    request.options.run.conventions.has_source_first = true;
    for argument in arguments {
        let text = argument.to_str().ok_or_else(|| Failure::Usage(format!("{} is not UTF-8", argument.display())))?;
        let understood = match text.strip_prefix('-').filter(|option| !option.is_empty()) {
            Some(option) => request.option(option),
            None if text.contains('=') => request.parameter(text),
            None => {
                files.push(path(text));
                Ok(())
            }
        };
        understood.map_err(|why| Failure::Usage(format!("{text}: {why}")))?;
    }
    let (run, mut files) = (&mut request.options.run, files.into_iter());
    let needs_stylesheet = request.stylesheet.is_none() && !request.uses_associated;
    if run.sources.is_empty() && files.len() > usize::from(needs_stylesheet) {
        run.sources.extend(files.next());
    }
    if !request.uses_associated {
        let missing = || Failure::Usage("no stylesheet is named: give -xsl:FILE".into());
        request.options.sheet.sheet = request.stylesheet.take().or_else(|| files.next()).ok_or_else(missing)?;
    }
    if let Some(extra) = files.next() {
        return Err(Failure::Usage(format!("{} is neither an option nor NAME=VALUE", extra.display())));
    }
    if run.sources.iter().any(|source| source.is_dir()) {
        run.out_dir = Some(run.output.take().ok_or(Failure::Usage("a folder of sources needs -o:DIR".into()))?);
    }
    if run.mode.is_some() && run.sources.is_empty() {
        return Err(Failure::Usage("-im needs a source: give -s:FILE".into()));
    }
    Ok(request)
}

impl Request {
    fn option(&mut self, option: &str) -> Result<(), String> {
        let (name, given) = option.split_once(':').map_or((option, None), |(name, value)| (name, Some(value)));
        let value = || given.filter(|value| !value.is_empty()).ok_or("it needs a value after a colon");
        let list = || value().map(|value| value.split(';').map(path));
        let is_on = || match given {
            None | Some("on") => Ok(true),
            Some("off") => Ok(false),
            _ => Err("it must be on or off"),
        };
        let Options { sheet, run, network, no_cache } = &mut self.options;
        match name {
            "s" => run.sources = vec![path(value()?)],
            "json" => (run.sources, run.source.json) = (vec![path(value()?)], true),
            "xsl" => self.stylesheet = Some(path(value()?)),
            "a" => self.uses_associated = is_on()?,
            "o" => run.output = Some(path(value()?)),
            "it" => run.template = Some(given.unwrap_or("xsl:initial-template").parse::<Name>()?),
            "im" => run.mode = Some(value()?.to_owned()),
            "export" => self.export = Some(path(value()?)),
            "nogo" => self.stops_before_running = is_on()?,
            "lib" => sheet.package.extend(list()?),
            "catalog" => run.host.catalog.extend(list()?),
            "xi" => run.source.xinclude = is_on()?,
            "ea" => sheet.no_assertions = !is_on()?,
            "opt" => sheet.optimization = Some(u8::from(value()? != "0")),
            "t" => run.timing = true,
            "repeat" => run.repeat = value()?.parse().map_err(|_| "it needs a number")?,
            "threads" => run.jobs = Some(value()?.parse().map_err(|_| "it needs a number above zero")?),
            "TP" => run.profile = Some(path(value()?)),
            "-allow-net" => network.allow_net = true,
            "-no-cache" => *no_cache = true,
            _ if ALREADY_SO.iter().any(|it| it.0 == name && it.1.contains(&given.unwrap_or("on"))) => {}
            _ => return Err("flong does not support this option\n  = hint: --help lists the options".into()),
        }
        Ok(())
    }

    fn parameter(&mut self, text: &str) -> Result<(), String> {
        let run = &mut self.options.run;
        match text.split_at_checked(1) {
            Some(("?", rest)) => run.params.param_xpath.push(setting(rest)?),
            Some(("+", rest)) => {
                run.conventions.document_params.push(setting(rest).map(|(name, file)| (name, path(&file)))?)
            }
            Some(("!", rest)) => run.serialize.push(serialization_parameter(rest)?),
            _ => run.params.param.push(setting(text)?),
        }
        Ok(())
    }
}

fn path(text: &str) -> PathBuf {
    uri::to_path(text).unwrap_or_else(|| text.into())
}
