//! `flong xsltproc`: the options and the exit codes of libxslt's command.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use flong_run::{Cause, Conventions, Failure, Name, Outcome, print};
use flong_runtime::encoding::Encoding;
use flong_runtime::{Roots, uri};

use crate::run::Options;

pub const HELP: &str = "Usage: flong xsltproc [OPTIONS] STYLESHEET FILE...
       flong xsltproc [OPTIONS] FILE    (a document with <?xml-stylesheet?>)

  -o, --output FILE|DIR/     Write to a file, or into a folder
  --param NAME EXPR          Set a parameter to an XPath expression on the source
  --stringparam NAME STRING  Set a parameter to text
  --xinclude                 Apply XInclude to documents
  --html                     The sources are HTML, perhaps in --encoding NAME
  --novalid                  Don't read the external DTDs of documents
  --path 'DIR...'            Look for missing files in these folders too
  --catalogs                 Use the catalogs of SGML_CATALOG_FILES
  --noout                    Write nothing to standard output
  --nowrite, --nomkdir       Refuse to write files; to make folders
  --writesubtree DIR         Write files only under this folder
  --maxdepth N               Allow templates to nest this deep
  --timing, --repeat         Print the time of each phase; run 20 times
  --nonet, --huge, --maxvars N, --maxparserdepth N
                             Accepted: flong behaves so already
  --allow-net, --no-cache    As for `flong run`
  -V, --version

Examples:
  flong xsltproc --stringparam currency CHF -o report.html report.xsl orders.xml
  ln -s \"$(command -v flong)\" ~/bin/xsltproc";

/// Options of xsltproc that flong can't honour, each with what to do instead.
const REFUSED: [(&str, &str); 9] = [
    ("verbose", "`flong run --trace` shows which rules fire"),
    ("v", "`flong run --trace` shows which rules fire"),
    ("profile", "`flong run --profile FILE.html` writes a profile"),
    ("norman", "`flong run --profile FILE.html` writes a profile"),
    ("debug", "`flong explain` shows the compiled stylesheet"),
    ("dumpextensions", "function-available() and element-available() say what there is"),
    ("nodtdattr", "--novalid leaves the external DTD unread, with its defaults"),
    ("xincludestyle", "join the modules with xsl:include"),
    ("seed-rand", "random-number-generator() takes a seed"),
];

const NO_ARGUMENT: i32 = 1;
const UNKNOWN_OPTION: i32 = 3;

/// Gives the exit code.
pub fn main(arguments: Vec<OsString>) -> i32 {
    if arguments.is_empty() {
        flong_run::print_error(HELP);
        return NO_ARGUMENT;
    }
    let outcome = parse(arguments).and_then(|options| options.map_or(Ok(()), run));
    let Err(failure) = outcome else { return 0 };
    failure.report();
    match failure {
        Failure::ClosedPipe => 0,
        Failure::Usage(_) => UNKNOWN_OPTION,
        Failure::Report(_, Cause::Stylesheet) => 4,
        Failure::Report(_, Cause::Static) => 5,
        Failure::Report(_, Cause::Source) => 6,
        Failure::Report(_, Cause::Forbidden | Cause::Other) => 9,
        Failure::Report(_, Cause::Dynamic | Cause::Terminated) => 10,
        Failure::Report(_, Cause::Write) => 11,
    }
}

fn run(mut options: Options) -> Outcome {
    let host = options.host()?;
    let mut associated = None;
    if options.run.sources.is_empty() {
        options.run.sources.push(options.sheet.sheet.clone());
        associated = options.associated(&host)?;
        if associated.is_none() {
            // A stylesheet by itself is only compiled.
            options.run.sources.clear();
            return options.prepare(host, None).map(drop);
        }
    }
    let (job, values) = options.prepare(host, associated)?;
    job.run(values)
}

/// `None` if there is nothing left to do.
fn parse(arguments: Vec<OsString>) -> Outcome<Option<Options>> {
    let mut options = Options::default();
    options.sheet.xslt1 = true;
    options.run.host.counts_tail_calls = true;
    options.run.conventions =
        Conventions { is_foreign: true, concatenates: true, omits_empty_result: true, ..Conventions::default() };
    let (mut arguments, mut files, mut shows_version) = (arguments.into_iter(), Vec::new(), false);
    while let Some(argument) = arguments.next() {
        let option = argument.to_str().filter(|text| text.len() > 1).and_then(|text| text.strip_prefix('-'));
        match option.map(|option| option.strip_prefix('-').unwrap_or(option)) {
            None => files.push(PathBuf::from(argument)),
            Some("h" | "help") => return print(format!("{HELP}\n").as_bytes()).map(|()| None),
            Some("V" | "version") => shows_version = print(super::version().as_bytes()).map(|()| true)?,
            Some(name) => apply(name, &mut Operands { option: &argument, rest: &mut arguments }, &mut options)?,
        }
    }
    if options.run.source.encoding.is_some() && !options.run.source.html {
        return Err(Failure::Usage("--encoding is supported only with --html: XML declares its own".into()));
    }
    let mut files = files.into_iter();
    match files.next() {
        Some(stylesheet) => (options.sheet.sheet, options.run.sources) = (stylesheet, files.collect()),
        None if shows_version => return Ok(None),
        None => return Err(Failure::Usage("no stylesheet is named".into())),
    }
    Ok(Some(options))
}

fn apply(name: &str, operands: &mut Operands, options: &mut Options) -> Outcome {
    let run = &mut options.run;
    match name {
        "o" | "output" => {
            let path = operands.path()?;
            let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/") || path.is_dir();
            (run.out_dir, run.output) = if is_folder { (Some(path), None) } else { (None, Some(path)) };
        }
        "param" => run.conventions.params_on_source.push((operands.parse::<Name>("a name")?, operands.text()?)),
        "stringparam" => run.params.param.push((operands.parse("a name")?, operands.text()?)),
        "xinclude" => run.source.xinclude = true,
        "html" => run.source.html = true,
        "encoding" => {
            let label = operands.text()?;
            run.source.encoding =
                Some(Encoding::for_label(&label).ok_or_else(|| operands.wrong("an encoding", &label))?);
        }
        "novalid" => run.conventions.ignores_external_dtds = true,
        "path" => {
            let folders = operands.text()?;
            let is_separator = |c: char| c.is_whitespace() || c == if cfg!(windows) { ';' } else { ':' };
            run.conventions
                .search_path
                .extend(folders.split(is_separator).filter(|it| !it.is_empty()).map(PathBuf::from));
        }
        "catalogs" => {
            let listed = env::var_os("SGML_CATALOG_FILES").unwrap_or_default();
            run.host.catalog.extend(env::split_paths(&listed).filter(|file| file.is_file()));
        }
        "noout" => run.conventions.discards_standard_output = true,
        "nowrite" => run.conventions.writable = Some(Roots::default()),
        "nomkdir" => run.conventions.makes_no_folders = true,
        "writesubtree" => {
            let roots =
                Roots::new([operands.path()?]).map_err(|cause| Failure::Usage(format!("--writesubtree: {cause}")))?;
            run.conventions.writable.get_or_insert(roots);
        }
        "maxdepth" => run.host.limit.push(("call-depth".into(), operands.parse("a number")?)),
        "timing" => run.timing = true,
        "repeat" => run.repeat = 20,
        "maxvars" | "maxparserdepth" => drop(operands.parse::<u64>("a number")?),
        "nonet" => options.network.allow_net = false,
        "huge" => {}
        "allow-net" => options.network.allow_net = true,
        "no-cache" => options.no_cache = true,
        _ => {
            let option = operands.option.display();
            return Err(Failure::Usage(match REFUSED.iter().find(|(refused, _)| *refused == name) {
                Some((_, hint)) => format!("flong does not support {option}\n  = hint: {hint}"),
                None => format!("flong does not support {option}\n  = hint: --help lists the options"),
            }));
        }
    }
    Ok(())
}

/// The arguments that follow an option.
struct Operands<'a> {
    option: &'a OsString,
    rest: &'a mut dyn Iterator<Item = OsString>,
}

impl Operands<'_> {
    fn next(&mut self) -> Outcome<OsString> {
        self.rest.next().ok_or_else(|| Failure::Usage(format!("{} lacks a value", self.option.display())))
    }

    fn path(&mut self) -> Outcome<PathBuf> {
        let value = self.next()?;
        Ok(value.to_str().and_then(uri::to_path).unwrap_or_else(|| value.into()))
    }

    fn text(&mut self) -> Outcome<String> {
        self.next()?.into_string().map_err(|value| self.wrong("UTF-8", &value.to_string_lossy()))
    }

    fn parse<T: std::str::FromStr>(&mut self, wanted: &str) -> Outcome<T> {
        let text = self.text()?;
        text.parse().map_err(|_| self.wrong(wanted, &text))
    }

    fn wrong(&self, wanted: &str, value: &str) -> Failure {
        Failure::Usage(format!("{} needs {wanted}, not {value:?}", self.option.display()))
    }
}
