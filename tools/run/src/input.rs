//! Files that are named on the command line: stylesheets, SEFs and source documents.

use std::io::{self, Read};
use std::path::Path;

use flong_runtime::encoding::{self, Encoding};
use flong_runtime::functions::json;
use flong_runtime::sef::Validation;
use flong_runtime::{Error, Host, NativeHost, Place, Program, Sequence, Str, Transformation, uri};

use crate::{Cause, Failure, Outcome, SourceOptions};

const STANDARD_INPUT: &str = "(stdin)";

fn unreadable(argument: &Path, code: &str, cause: &io::Error) -> Failure {
    Error::new(code, format!("cannot read {}: {cause}", argument.display())).into()
}

/// A file that has been read. It is read only once, so it may be a pipe.
pub struct Input {
    /// Standard input counts as a file in the working directory, so that relative URIs in it resolve.
    pub uri: String,
    /// Its content, or the start of that.
    pub bytes: Vec<u8>,
}

impl Input {
    /// Reads a path, an absolute URI, or standard input for `-`. A failure has the error code `code`.
    /// The user has named it, so no sandbox applies.
    pub fn read(argument: &Path, host: &NativeHost, code: &str) -> Outcome<Input> {
        let read = if argument == Path::new("-") {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes).map(|_| Input { uri: uri::from_path(STANDARD_INPUT), bytes })
        } else {
            host.clone()
                .without_sandbox()
                .read(&Input::locate(argument))
                .map(|found| Input { uri: found.uri, bytes: found.bytes })
        };
        read.map_err(|cause| unreadable(argument, code, &cause))
    }

    /// Reads the start of a source, and gives the reader of the rest.
    pub fn open(argument: &Path, host: &NativeHost) -> Outcome<(Input, Box<dyn Read>)> {
        let open = || {
            let (uri, mut rest): (_, Box<dyn Read>) = match argument == Path::new("-") {
                true => (uri::from_path(STANDARD_INPUT), Box::new(io::stdin())),
                false => host.clone().without_sandbox().open(&Input::locate(argument))?,
            };
            let mut bytes = Vec::new();
            rest.by_ref().take(1024).read_to_end(&mut bytes)?;
            Ok((Input { uri, bytes }, rest))
        };
        open().map_err(|cause| unreadable(argument, "FODC0002", &cause))
    }

    /// Reads what [`open`](Self::open) has left.
    pub fn complete(mut self, mut rest: impl Read, argument: &Path) -> Outcome<Input> {
        rest.read_to_end(&mut self.bytes).map_err(|cause| unreadable(argument, "FODC0002", &cause))?;
        Ok(self)
    }

    /// Whether it is neither HTML nor JSON, which it is if its name ends in `.json` or it begins as an object or an
    /// array, or if the options say so.
    pub fn is_xml(&self, options: &SourceOptions) -> bool {
        let start = self.bytes.iter().find(|byte| byte.is_ascii_graphic());
        let is_named_json = self.uri.rsplit('.').next().is_some_and(|it| it.eq_ignore_ascii_case("json"));
        !options.html && !options.json && !is_named_json && !matches!(start, Some(b'{' | b'['))
    }

    /// The absolute URI that an argument stands for.
    pub fn locate(argument: &Path) -> String {
        // One letter before a colon is a drive.
        let is_uri = |text: &&str| uri::split(text).scheme.is_some_and(|scheme| scheme.len() > 1) && !argument.exists();
        argument.to_str().filter(is_uri).map_or_else(|| uri::from_path(argument), str::to_owned)
    }

    /// Loads it as a SEF.
    pub fn program(&self) -> Outcome<Program> {
        Program::load(&self.bytes, Some(&self.uri)).map_err(|error| self.blame(error).because(Cause::Stylesheet))
    }

    /// Parses it as a source.
    pub fn source(&self, transformation: &Transformation, options: &SourceOptions) -> Outcome<Sequence> {
        if options.html {
            let document = transformation.parse_html(&self.bytes, Some(&self.uri), options.encoding)?;
            transformation.set_document(&self.uri, document.clone());
            return Ok(document.into());
        }
        if self.is_xml(options) {
            let validation = options.validate.as_ref().unwrap_or(&Validation::Strip);
            return Ok(transformation.parse_valid(&self.bytes, Some(&self.uri), validation)?.into());
        } else if options.validate.is_some() {
            return Err(self.blame(Error::new("XTTE1550", "only XML can be validated, and this is JSON")));
        }
        let text = encoding::decode(&self.bytes, Encoding::for_text(&self.bytes)).map_err(|cause| {
            let place = Place { uri: self.uri.clone(), line: cause.position().line, column: cause.position().column };
            let error = Error::new("FOUT1190", format!("cannot decode the JSON: {}", cause.message()));
            Failure::from(error.with_place(place).with_hint("save it as UTF-8"))
        })?;
        if text.len() > Str::MAX_LEN {
            return Err(self.blame(Error::new("XPDY0130", "a JSON source is limited to 2 GiB")));
        }
        json::parse(&text.into_owned().into(), None).map_err(|error| self.blame(error))
    }

    /// Names this file in an error that has no place yet.
    pub fn blame(&self, mut error: Error) -> Failure {
        error.place.get_or_insert_with(|| Place { uri: self.uri.clone(), line: 0, column: 0 });
        error.into()
    }
}
