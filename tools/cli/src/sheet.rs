//! Obtains the stylesheet that a command names, by compiling its source or by reading a SEF.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use clap::Args;
use flong_compiler::{Compiler, Diagnostics, Source};
use flong_run::{Failure, Input, Name, Outcome, Setting, print_error, setting};
use flong_runtime::sef::{Stylesheet, is_sef};
use flong_runtime::{Atomic, Host, Message, NativeHost, Program, Resource, Sequence, uri};

#[derive(Args)]
pub struct SheetOptions {
    /// The stylesheet or the SEF; `-` is standard input
    pub sheet: PathBuf,
    /// Set a static parameter to text (xs:untypedAtomic)
    #[arg(long, value_name = "NAME=STRING", value_parser = setting)]
    static_param: Vec<Setting>,
    /// Offer the library package in this file to xsl:use-package
    #[arg(long, value_name = "FILE")]
    package: Vec<PathBuf>,
    /// Pack this data file, or every file under this folder, into the compiled stylesheet
    #[arg(long, value_name = "PATH")]
    embed: Vec<PathBuf>,
    /// Leave the functions of this namespace for the host to bind, such as those registered in JavaScript
    #[arg(long, value_name = "URI")]
    extension_namespace: Vec<String>,
    /// -O0 turns the optimizer off
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=1))]
    optimization: Option<u8>,
}

pub struct Opened {
    pub stylesheet: Stylesheet,
    pub was_compiled: bool,
    /// For `xsl:evaluate` and `fn:transform`.
    pub compiler: Compiler,
}

impl SheetOptions {
    /// Those of `params` that the stylesheet declares static take effect while it is compiled.
    pub fn open(&self, host: &NativeHost, params: &[(Name, Sequence)]) -> Outcome<Opened> {
        let input = Input::read(&self.sheet, host, "XTSE0165")?;
        if is_sef(&input.bytes) {
            if !self.static_param.is_empty() || !self.embed.is_empty() {
                let file = self.sheet.display();
                return Err(Failure::Usage(format!(
                    "{file} is compiled already: --static-param and --embed need its source"
                )));
            }
            let stylesheet =
                Stylesheet::from_bytes(&input.bytes, Some(&input.uri)).map_err(|it| input.blame(it.into()))?;
            return Ok(Opened { stylesheet, was_compiled: false, compiler: self.compiler(Rc::new(host.clone())) });
        }
        let uri = input.uri.clone();
        let mut compiler = self.compiler(Rc::new(Preloaded { input, host: host.clone() }));
        for (name, value) in params {
            if let Name::Expanded(name) = name {
                compiler = compiler.static_param(name.clone(), value.clone());
            }
        }
        for (name, text) in &self.static_param {
            compiler = compiler.static_param(name.resolve([])?, Atomic::Untyped(text.as_str().into()));
        }
        for uri in &self.extension_namespace {
            compiler = compiler.extension_namespace(uri);
        }
        for path in &self.embed {
            let cannot = |cause| Failure::new(format_args!("cannot embed {}: {cause}", path.display()));
            let location = uri::from_path(path);
            for file in if path.is_dir() { host.list(&location, true).map_err(cannot)? } else { vec![location] } {
                compiler = compiler.embed(&file, host.read(&file).map_err(cannot)?.bytes);
            }
        }
        let compiled = compiler.compile_uri(&uri).map_err(|errors| Failure::Report(report(&errors)))?;
        if !compiled.warnings.is_empty() {
            print_error(report(&compiled.warnings));
        }
        Ok(Opened { stylesheet: compiled.stylesheet, was_compiled: true, compiler })
    }

    /// Compiles a stylesheet for its errors, or decodes every part of a SEF.
    pub fn check(&self, host: &NativeHost) -> Outcome {
        Ok(Program::new(self.open(host, &[])?.stylesheet)?.link_all()?)
    }

    fn compiler(&self, host: Rc<dyn Host>) -> Compiler {
        let compiler = Compiler::new(host).optimize(self.optimization != Some(0));
        self.package.iter().fold(compiler, |compiler, file| compiler.package(Source::Uri(Input::locate(file))))
    }
}

/// Static errors and warnings, in colour on a terminal.
pub fn report(diagnostics: &Diagnostics) -> String {
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if is_coloured { format!("{diagnostics:#}") } else { diagnostics.to_string() }
}

/// A host that serves the principal module from memory, since it may have come through a pipe.
struct Preloaded {
    input: Input,
    host: NativeHost,
}

impl Host for Preloaded {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        if uri == self.input.uri {
            return Ok(Resource { uri: uri.to_owned(), bytes: self.input.bytes.clone(), encoding: None });
        }
        self.host.read(uri)
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        self.host.read_entity(system_id, public_id)
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        self.host.list(folder, recurse)
    }

    fn message(&self, message: &Message) {
        self.host.message(message);
    }

    fn warning(&self, text: &str) {
        self.host.warning(text);
    }

    fn trace(&self, text: &str) {
        self.host.trace(text);
    }

    fn now(&self) -> (Duration, i16) {
        self.host.now()
    }

    fn environment(&self) -> Vec<(String, String)> {
        self.host.environment()
    }
}
