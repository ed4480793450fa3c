//! The command-line options that need no compiler. Their doc comments are the text of `--help`.

use std::path::PathBuf;

use clap::Args;
use flong_runtime::sef::OutputFormat;
use flong_runtime::{Atomic, NativeHost, Sequence, serialize};

use crate::{Failure, Name, Outcome};

/// `NAME=VALUE`
pub type Setting = (Name, String);

#[derive(Args, Debug)]
pub struct RunOptions {
    /// The source document, XML or JSON; `-` is standard input. Without one, xsl:initial-template is called
    pub source: Option<PathBuf>,
    /// Write the principal result to this file, and resolve secondary results against it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub params: ParamOptions,
    /// Start by calling this named template
    #[arg(long, value_name = "NAME", group = "entry")]
    pub template: Option<Name>,
    /// Start by applying templates in this mode (or #unnamed, #default)
    #[arg(long, value_name = "NAME", group = "entry", requires = "source")]
    pub mode: Option<String>,
    /// Start by calling this public function
    #[arg(long, value_name = "NAME", group = "entry")]
    pub function: Option<Name>,
    /// Pass the value of an expression as the next argument of --function
    #[arg(long = "arg", value_name = "EXPR", requires = "function", allow_hyphen_values = true)]
    pub args: Vec<String>,
    /// Override a parameter of xsl:output, as in indent=yes
    #[arg(long, value_name = "NAME=VALUE", value_parser = serialization_parameter)]
    pub serialize: Vec<(String, String)>,
    #[command(flatten)]
    pub host: HostOptions,
    /// Parse, transform and serialize N times from scratch, and write the last result
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub repeat: u32,
    /// Print how long each phase took to standard error
    #[arg(long)]
    pub timing: bool,
    /// Write a page that shows time and calls by template, function and source line
    #[arg(long, value_name = "FILE.html")]
    pub profile: Option<PathBuf>,
    /// Print which template rule fires on which node to standard error
    #[arg(long, conflicts_with_all = ["profile", "repeat"])]
    pub trace: bool,
}

#[derive(Args, Debug)]
pub struct ParamOptions {
    /// Set a parameter to text (xs:untypedAtomic)
    #[arg(long, value_name = "NAME=STRING", value_parser = setting)]
    pub param: Vec<Setting>,
    /// Set a parameter to the value of an XPath expression; flong-run takes literals only
    #[arg(long, value_name = "NAME=EXPR", value_parser = setting)]
    pub param_xpath: Vec<Setting>,
}

#[derive(Args, Debug)]
pub struct HostOptions {
    /// Consult this XML catalog before those of XML_CATALOG_FILES or the system
    #[arg(long, value_name = "FILE")]
    pub catalog: Vec<PathBuf>,
}

impl RunOptions {
    pub(crate) fn serialization(&self) -> OutputFormat {
        OutputFormat { parameters: self.serialize.iter().cloned().collect(), ..OutputFormat::default() }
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
    pub fn host(&self) -> Outcome<NativeHost> {
        self.catalog.iter().try_fold(NativeHost::new().external_entities(true), |host, file| match file.metadata() {
            Ok(_) => Ok(host.catalog(file)),
            Err(cause) => Err(Failure::new(format_args!("cannot read the catalog {}: {cause}", file.display()))),
        })
    }
}

/// Reads `NAME=VALUE`, where the URI in a name may hold `=` too.
pub fn setting(text: &str) -> Result<Setting, String> {
    let is_braced = text.starts_with("Q{") || text.starts_with('{');
    let start = text.find('}').filter(|_| is_braced).unwrap_or(0);
    let equals = start + text[start..].find('=').ok_or("there is no `=` between the name and the value")?;
    Ok((text[..equals].parse()?, text[equals + 1..].to_owned()))
}

fn serialization_parameter(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("there is no `=` between the name and the value")?;
    if !serialize::is_parameter(name) {
        return Err(format!("{name:?} is not a serialization parameter that can be set here"));
    }
    let parameter = (name.to_owned(), value.to_owned());
    let format = OutputFormat { parameters: [parameter.clone()].into(), ..OutputFormat::default() };
    serialize::check(&format).map(|()| parameter).map_err(|error| error.message.clone())
}
