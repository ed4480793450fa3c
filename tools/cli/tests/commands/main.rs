//! Runs `flong` and `flong-run` as a user does, each test in a folder of its own.

mod batches;
mod cache;
mod failures;
mod files;
mod help;
mod inspect;
mod limits;
mod network;
mod pdf;
mod running;
mod sandbox;
mod saved;
mod saxon;
mod schemas;
mod sef;
mod sources;
mod soxt;
mod spellings;
mod streaming;
mod stx;
mod xsltproc;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use flong_runtime::{Host, NativeHost, uri};
use tempfile::TempDir;

/// The working directory of the commands, and their cache.
struct Folder(TempDir, TempDir);

impl Folder {
    /// A folder with the source `in.xml`, and the stylesheet `a.xsl` made of these declarations.
    fn with(declarations: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        folder.write("in.xml", "<list><item>a</item><item>b</item></list>");
        folder.write("a.xsl", stylesheet(declarations));
        folder
    }

    /// As [`Folder::with`], for a stylesheet with one rule, for the root.
    fn with_rule(content: &str) -> Folder {
        Folder::with(&format!("<xsl:template match='/'>{content}</xsl:template>"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> = entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The files under a folder, by their paths from there.
    fn tree(&self, name: &str) -> Vec<String> {
        let root = uri::from_path(self.path(name).join(""));
        let files = NativeHost::new().list(&root, true).unwrap();
        files.iter().map(|file| String::from_utf8(uri::percent_decode(&file[root.len()..])).unwrap()).collect()
    }

    /// Runs a script in which `$0` is `flong`.
    #[cfg(target_os = "linux")]
    fn shell(&self, script: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_flong")]).env("FLONG_CACHE_DIR", self.1.path());
        cap(&mut shell);
        shell.current_dir(&self.0).output().unwrap().into()
    }

    /// A command line, split at spaces. A `~` stands for a space within an argument.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ').map(|word| word.replace('~', " "));
        let name = words.next().unwrap() + std::env::consts::EXE_SUFFIX;
        let program = Path::new(env!("CARGO_BIN_EXE_flong")).with_file_name(name);
        assert!(program.exists(), "run these tests with `cargo test --workspace`, which builds both commands");
        let mut command = Command::new(program);
        command.args(words).current_dir(&self.0).env("XML_CATALOG_FILES", "").env("FLONG_CACHE_DIR", self.1.path());
        // FOP's virtual machine reserves far more memory than it uses.
        #[cfg(target_os = "linux")]
        if !line.contains("-pdf") {
            cap(&mut command);
        }
        command
    }

    fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    fn pipe(&self, input: &[u8], line: &str) -> Ran {
        let mut command = self.command(line);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }
}

/// Gives a command two minutes of processor time, and 4 GB of memory besides the stacks of its workers.
#[cfg(target_os = "linux")]
fn cap(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    let workers = std::thread::available_parallelism().unwrap().get() as libc::rlim_t;
    let caps = [(libc::RLIMIT_CPU, 120), (libc::RLIMIT_AS, (4096 + 512 * workers) << 20)];
    let lower = move || {
        for (resource, most) in caps {
            // SAFETY: the pointer is to a whole `rlimit`. The call fails only if a lower cap is in force.
            unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }) };
        }
        Ok(())
    };
    // SAFETY: `lower` makes only system calls, so it needs no lock that the fork may have left held.
    unsafe { command.pre_exec(lower) };
}

/// A stylesheet with text output. The declarations begin on its second line.
fn stylesheet(declarations: &str) -> String {
    format!(
        "<xsl:stylesheet version='3.0' expand-text='yes' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' \
         xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:f='urn:f' exclude-result-prefixes='#all'>\
         <xsl:output method='text'/>\n{declarations}\n</xsl:stylesheet>"
    )
}

#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    /// The standard output of a run that succeeded in silence.
    #[track_caller]
    fn ok(self) -> String {
        assert_eq!((self.code, &*self.stderr), (Some(0), ""));
        self.stdout
    }

    /// Checks that it wrote no result, and ended with this code and a message that has all these parts.
    #[track_caller]
    fn fails(self, code: i32, parts: &[&str]) {
        assert_eq!((self.code, &*self.stdout), (Some(code), ""), "{}", self.stderr);
        contains(&self.stderr, parts);
    }
}

#[track_caller]
fn contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}
