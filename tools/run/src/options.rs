//! The command-line options that need no compiler. Their doc comments are the text of `--help`.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use flong_runtime::encoding::Encoding;
use flong_runtime::sef::{OutputFormat, Validation};
use flong_runtime::{Atomic, Limits, NativeHost, Roots, Sequence, serialize};

use crate::{Failure, Name, Outcome};

/// `NAME=VALUE`
pub type Setting = (Name, String);

/// The options of a run, whichever command line they come from.
#[derive(Args, Debug, Default)]
pub struct RunOptions {
    /// Source documents, XML or JSON, and folders of them; `-` is standard input. Without one, xsl:initial-template
    /// is called
    #[arg(value_name = "SOURCE")]
    pub sources: Vec<PathBuf>,
    /// Write the principal result to this file, and resolve secondary results against it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The stylesheet parameters.
    #[command(flatten)]
    pub params: ParamOptions,
    /// Start by calling this named template
    #[arg(long, value_name = "NAME", group = "entry")]
    pub template: Option<Name>,
    /// Start by applying templates in this mode (or #unnamed, #default)
    #[arg(long, value_name = "NAME", group = "entry", requires = "sources")]
    pub mode: Option<String>,
    /// Start by calling this public function
    #[arg(long, value_name = "NAME", group = "entry")]
    pub function: Option<Name>,
    /// Pass the value of an expression as the next argument of --function
    #[arg(long = "arg", value_name = "EXPR", requires = "function", allow_hyphen_values = true)]
    pub args: Vec<String>,
    /// Pass the result on to another stylesheet, as a tree or, if that streams, as a stream
    #[arg(long, value_name = "SHEET")]
    pub then: Vec<PathBuf>,
    /// Override a parameter of xsl:output, as in indent=yes
    #[arg(long, value_name = "NAME=VALUE", value_parser = serialization_parameter)]
    pub serialize: Vec<(String, String)>,
    /// Have Apache FOP make a PDF of the result, which must be XSL-FO
    #[arg(long, conflicts_with = "sandbox")]
    pub pdf: bool,
    /// How the sources are parsed.
    #[command(flatten)]
    pub source: SourceOptions,
    /// Write the result of each source into this folder, under the source's name
    #[arg(long, value_name = "DIR", conflicts_with = "output", help_heading = "Batches")]
    pub out_dir: Option<PathBuf>,
    /// Take the files with this extension from folders [default: xml, or html and htm]
    #[arg(long, value_name = "EXT", value_delimiter = ',', requires = "out_dir", help_heading = "Batches")]
    pub in_ext: Vec<String>,
    /// Give the results this extension [default: that of the output method]
    #[arg(long, value_name = "EXT", requires = "out_dir", help_heading = "Batches")]
    pub out_ext: Option<String>,
    /// Transform this many sources at a time [default: one for each core]
    #[arg(short, long, value_name = "N", help_heading = "Batches")]
    pub jobs: Option<NonZero<usize>>,
    /// What the stylesheet may read and use.
    #[command(flatten)]
    pub host: HostOptions,
    /// Parse, transform and serialize N times from scratch, and write the last result
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(help_heading = "Measuring")]
    pub repeat: u32,
    /// Print how long each phase took to standard error
    #[arg(long, help_heading = "Measuring")]
    pub timing: bool,
    /// Write a page that shows time and calls by template, function and source line
    #[arg(long, value_name = "FILE.html", help_heading = "Measuring")]
    pub profile: Option<PathBuf>,
    /// Print which template rule fires on which node to standard error
    #[arg(long, conflicts_with_all = ["profile", "repeat"], help_heading = "Measuring")]
    pub trace: bool,
    /// Have the interpreter use no optional indexes or other short cuts: slower, and with the same result
    #[arg(long, help_heading = "Measuring")]
    pub no_short_cuts: bool,
    /// What another processor's command line asks for.
    #[arg(skip)]
    pub conventions: Conventions,
}

/// The options that set stylesheet parameters.
#[derive(Args, Debug, Default)]
pub struct ParamOptions {
    /// Set a parameter to text (xs:untypedAtomic)
    #[arg(long, value_name = "NAME=STRING", value_parser = setting)]
    pub param: Vec<Setting>,
    /// Set a parameter to the value of an XPath expression; flong-run takes literals only
    #[arg(long, value_name = "NAME=EXPR", value_parser = setting)]
    pub param_xpath: Vec<Setting>,
}

/// The options that say how sources are parsed.
#[derive(Args, Debug, Default)]
pub struct SourceOptions {
    /// Parse the sources as HTML
    #[arg(long)]
    pub html: bool,
    /// Apply XInclude to the XML sources and to the documents that are loaded
    #[arg(long)]
    pub xinclude: bool,
    /// Validate the sources against the stylesheet's schemas; lax lets the outermost element be undeclared
    #[arg(long, value_name = "strict|lax", value_parser = validation, conflicts_with = "html")]
    #[arg(num_args = 0..=1, default_missing_value = "strict")]
    pub validate: Option<Validation>,
    /// The sources are JSON, whatever they look like.
    #[arg(skip)]
    pub json: bool,
    /// That of HTML sources, whatever they declare.
    #[arg(skip)]
    pub encoding: Option<Encoding>,
}

/// The options that say what a stylesheet may read and use.
#[derive(Args, Debug, Default)]
pub struct HostOptions {
    /// Consult this XML catalog before those of XML_CATALOG_FILES or the system
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    pub catalog: Vec<PathBuf>,
    /// Distrust the input: read only the files that are named here, write only into the output folder, and hide the
    /// environment
    #[arg(long, help_heading = "Access")]
    pub sandbox: bool,
    /// Let the sandbox read this file, or everything under this folder
    #[arg(long, value_name = "PATH", requires = "sandbox", help_heading = "Access")]
    pub allow_read: Vec<PathBuf>,
    /// Stop a transformation that runs longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub timeout: Option<Duration>,
    /// Change a limit, by the name that its error gives, as in call-depth=500000
    #[arg(long, value_name = "NAME=N", value_parser = limit, help_heading = "Limits")]
    pub limit: Vec<(String, usize)>,
    /// Tail calls count towards the limit on depth.
    #[arg(skip)]
    pub counts_tail_calls: bool,
}

/// What the command lines of other processors ask for, and flong's own has no option for.
#[derive(Clone, Debug, Default)]
pub struct Conventions {
    /// Hints must not name flong's options.
    pub is_foreign: bool,
    /// The source is named before the stylesheet.
    pub has_source_first: bool,
    /// Parameters that are XPath 1.0 expressions, with the source as their context item.
    pub params_on_source: Vec<Setting>,
    /// Parameters that are a document, or those in a folder.
    pub document_params: Vec<(Name, PathBuf)>,
    /// For each stylesheet of a chain, the parameters that are its alone.
    pub stage_params: Vec<Vec<Setting>>,
    /// Folders in which missing files are looked for.
    pub search_path: Vec<PathBuf>,
    /// The external DTDs of sources are left unread.
    pub ignores_external_dtds: bool,
    /// Several sources need no output folder, and are transformed in order.
    pub concatenates: bool,
    /// A principal result with nothing in it is not even an XML declaration.
    pub omits_empty_result: bool,
    /// A result that would go to standard output goes nowhere.
    pub discards_standard_output: bool,
    /// Results may go only here.
    pub writable: Option<Roots>,
    /// A result is not written if its folder is missing.
    pub makes_no_folders: bool,
}

impl RunOptions {
    /// The stylesheet, then those of `--then`.
    pub fn stylesheets<'a>(&'a self, first: &'a Path) -> Outcome<impl Iterator<Item = &'a Path>> {
        let all = || [first].into_iter().chain(self.then.iter().map(PathBuf::as_path));
        let is_input = |path: &&Path| *path == Path::new("-");
        if all().filter(is_input).count() + self.sources.iter().map(PathBuf::as_path).filter(is_input).count() > 1 {
            return Err(Failure::Usage(
                "standard input can't be both the stylesheet and the source, or be read twice".into(),
            ));
        }
        Ok(all())
    }

    /// The host for a run. A sandbox may read the stylesheets, and the other files that are `named`.
    pub fn host<'a>(&'a self, stylesheet: &'a Path, named: impl IntoIterator<Item = &'a Path>) -> Outcome<NativeHost> {
        let Conventions { search_path, ignores_external_dtds, .. } = &self.conventions;
        let host =
            self.host.host(self.stylesheets(stylesheet)?.chain(named))?.ignore_external_dtds(*ignores_external_dtds);
        Ok(search_path.iter().fold(host, NativeHost::search_folder))
    }

    /// Adds a hint to the failure of a stylesheet whose source is named like one.
    pub fn suspect_order(&self, stylesheet: &Path, failure: Failure) -> Failure {
        let is_stylesheet = |path: &Path| {
            let name = path.to_string_lossy().to_ascii_lowercase();
            [".xsl", ".xslt", ".stx", ".sef", ".sef.json"].iter().any(|ending| name.ends_with(ending))
        };
        match (failure, self.sources.first()) {
            (Failure::Report(report, cause), Some(source)) if is_stylesheet(source) && !is_stylesheet(stylesheet) => {
                let hint = match self.conventions.has_source_first {
                    true => format!("the source comes first: try {} {}", stylesheet.display(), source.display()),
                    false => format!("the stylesheet comes first: try {} {}", source.display(), stylesheet.display()),
                };
                Failure::Report(format!("{}\n  = hint: {hint}", report.trim_end()), cause)
            }
            (failure, _) => failure,
        }
    }

    /// That of `--out-dir` or of `-o`, or else the working directory.
    pub(crate) fn output_folder(&self) -> &Path {
        let folder = self.out_dir.as_deref().or_else(|| self.output.as_deref()?.parent());
        folder.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    pub(crate) fn serialization(&self) -> OutputFormat {
        OutputFormat::new(self.serialize.iter().cloned())
    }
}

impl ParamOptions {
    /// The parameters with their values, those of expressions coming from `evaluate`.
    pub fn values(&self, evaluate: &dyn Fn(&str) -> Outcome<Sequence>) -> Outcome<Vec<(Name, Sequence)>> {
        let untyped = |text: &str| Sequence::from(Atomic::Untyped(text.into()));
        let texts = self.param.iter().map(|(name, text)| Ok((name.clone(), untyped(text))));
        texts.chain(self.param_xpath.iter().map(|(name, xpath)| Ok((name.clone(), evaluate(xpath)?)))).collect()
    }
}

impl HostOptions {
    /// A sandbox may read the `named` files too, as a stylesheet does with `document('')`.
    pub fn host<'a>(&'a self, named: impl IntoIterator<Item = &'a Path>) -> Outcome<NativeHost> {
        let mut limits = Limits::default();
        (limits.timeout, limits.counts_tail_calls) = (self.timeout, self.counts_tail_calls);
        self.limit.iter().try_for_each(|(name, value)| limits.set(name, *value)).map_err(Failure::Usage)?;
        let mut host = NativeHost::new().external_entities(true).with_limits(limits);
        let missing =
            |what, file: &Path, cause| Failure::new(format_args!("cannot read {what}{}: {cause}", file.display()));
        for file in &self.catalog {
            host = file.metadata().map(|_| host.catalog(file)).map_err(|cause| missing("the catalog ", file, cause))?;
        }
        if !self.sandbox {
            return Ok(host);
        }
        self.allow_read
            .iter()
            .try_for_each(|root| root.metadata().map(drop).map_err(|cause| missing("", root, cause)))?;
        let roots = named.into_iter().filter(|file| file.is_file()).chain(self.allow_read.iter().map(PathBuf::as_path));
        Ok(host.sandbox(Roots::new(roots).map_err(Failure::new)?))
    }
}

fn validation(text: &str) -> Result<Validation, &'static str> {
    match text {
        "strict" => Ok(Validation::Strict),
        "lax" => Ok(Validation::Lax),
        _ => Err("it must be strict or lax"),
    }
}

/// Reads `NAME=VALUE`, where the URI in a name may hold `=` too.
pub fn setting(text: &str) -> Result<Setting, String> {
    let is_braced = text.starts_with("Q{") || text.starts_with('{');
    let start = text.find('}').filter(|_| is_braced).unwrap_or(0);
    let equals = start + text[start..].find('=').ok_or("there is no `=` between the name and the value")?;
    Ok((text[..equals].parse()?, text[equals + 1..].to_owned()))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "it must be a number of seconds, such as 30 or 0.5".to_owned())
}

fn limit(text: &str) -> Result<(String, usize), String> {
    let (name, value) = text.split_once('=').ok_or("there is no `=` between the name and the value")?;
    let value = value.parse().map_err(|_| format!("{value:?} is not a whole number"))?;
    Limits::default().set(name, value).map(|()| (name.to_owned(), value))
}

/// Reads `NAME=VALUE` for a parameter of `xsl:output`.
pub fn serialization_parameter(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("there is no `=` between the name and the value")?;
    if !serialize::is_parameter(name) {
        return Err(format!("{name:?} is not a serialization parameter that can be set here"));
    }
    let parameter = (name.to_owned(), value.to_owned());
    let format = OutputFormat::new([parameter.clone()]);
    serialize::check(&format).map(|()| parameter).map_err(|error| error.message.clone())
}
