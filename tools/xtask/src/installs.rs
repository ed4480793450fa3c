//! `cargo xtask installs` installs flong in the four ways that users do, and runs the example with each.
//!
//! The two that start from git take the last commit, not the working tree.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::{Outcome, output, root, run, target_folder};

const EXPECTED: &str = "Sales of Type &amp; Ink: 296.75 EUR";
const PYTHON_JOB: &str = "import flong, pathlib, sys
flong.compile('report.xsl').save('report.sef')
sys.stdout.buffer.write(bytes(flong.load('report.sef').transform(pathlib.Path('orders.xml'))))";
const BIN: &str = if cfg!(windows) { "Scripts" } else { "bin" };

/// Installs into a folder, and gives the command that runs the example there.
type Install = fn(&Installs, &Path) -> Outcome<Command>;

struct Installs {
    root: PathBuf,
    /// Outside the repository, so that nothing of the workspace is within reach.
    scratch: PathBuf,
    /// One cache for all the builds.
    target: PathBuf,
    profile: &'static str,
}

pub fn all(is_debug: bool) -> Outcome {
    let (root, target) = (root(), target_folder().join("installs"));
    let scratch = env::temp_dir().join(format!("flong-installs-{}", std::process::id()));
    let installs = Installs { root, scratch, target, profile: if is_debug { "dev" } else { "release" } };
    let ways: [(&str, Install); 4] = [
        ("cargo-git", Installs::cargo_with_git),
        ("cargo-crates", Installs::cargo_with_crates),
        ("pip-wheel", Installs::pip_with_wheel),
        ("pip-git", Installs::pip_with_git),
    ];
    let outcome = ways.into_iter().try_for_each(|(name, install)| {
        let folder = installs.scratch.join(name);
        fs::create_dir_all(&folder).map_err(|cause| cause.to_string())?;
        // Cargo takes what comes from git or a package never to change, and would reuse an older build of it.
        run(installs.command("cargo", &installs.root).args(["clean", "--workspace", "--profile", installs.profile]))?;
        let mut job = install(&installs, &folder)?;
        for file in ["report.xsl", "orders.xml"] {
            fs::copy(installs.root.join("examples/orders").join(file), folder.join(file))
                .map_err(|it| it.to_string())?;
        }
        let page =
            output(job.current_dir(&folder).env("FLONG_CACHE_DIR", folder.join("cache")).env_remove("PYTHONPATH"));
        page.filter(|page| page.contains(EXPECTED)).ok_or(format!("{name}: the example does not give its report"))?;
        println!("{name}: installed, and the example runs");
        Ok(())
    });
    fs::remove_dir_all(&installs.scratch).map_err(|cause| cause.to_string()).and(outcome)
}

impl Installs {
    fn command(&self, program: impl AsRef<Path>, folder: &Path) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(folder).env("CARGO_TARGET_DIR", &self.target).env_remove("PYTHONPATH");
        command.env("MATURIN_PEP517_ARGS", format!("--profile {}", self.profile));
        command
    }

    fn git_url(&self) -> String {
        format!("file://{}", self.root.display())
    }

    fn cargo_install(&self, folder: &Path, arguments: &[String]) -> Outcome<Command> {
        run(self.command("cargo", folder).args(["install", "--root", ".", "--profile", self.profile]).args(arguments))?;
        let mut job = Command::new(folder.join("bin/flong"));
        job.args(["run", "report.xsl", "orders.xml"]);
        Ok(job)
    }

    fn cargo_with_git(&self, folder: &Path) -> Outcome<Command> {
        self.cargo_install(folder, &["--locked".into(), "--git".into(), self.git_url(), "flong-cli".into()])
    }

    /// The packaged crates stand in for those of the registry.
    fn cargo_with_crates(&self, folder: &Path) -> Outcome<Command> {
        let packages = self.target.join("package");
        fs::remove_dir_all(&packages).ok();
        run(self.command("cargo", &self.root).args(["package", "--workspace", "--locked"]))?;
        let (ending, mut arguments) = (concat!("-", env!("CARGO_PKG_VERSION"), ".crate"), Vec::new());
        for entry in fs::read_dir(&packages).map_err(|cause| cause.to_string())?.flatten() {
            let file = entry.file_name().to_string_lossy().into_owned();
            let Some(name) = file.strip_suffix(ending) else { continue };
            run(self.command("tar", folder).arg("-xzf").arg(entry.path()))?;
            let unpacked = folder.join(file.trim_end_matches(".crate")).display().to_string();
            arguments.extend(match name {
                "flong-cli" => ["--path".into(), unpacked],
                _ => ["--config".into(), format!("patch.crates-io.{name}.path='{unpacked}'")],
            });
        }
        self.cargo_install(folder, &arguments)
    }

    /// Runs pip with each list of arguments in a new virtual environment.
    fn pip(&self, folder: &Path, runs: &[&[&str]]) -> Outcome<Command> {
        run(self.command(if cfg!(windows) { "python" } else { "python3" }, folder).args(["-m", "venv", "venv"]))?;
        let python = folder.join("venv").join(BIN).join("python");
        runs.iter()
            .try_for_each(|arguments| run(self.command(&python, folder).args(["-m", "pip"]).args(*arguments)))?;
        let mut job = Command::new(python);
        job.args(["-c", PYTHON_JOB]);
        Ok(job)
    }

    fn pip_with_wheel(&self, folder: &Path) -> Outcome<Command> {
        let package = self.root.join("tools/python").display().to_string();
        let build = ["wheel", "--wheel-dir", "wheels", &package];
        self.pip(folder, &[&build, &["install", "--no-index", "--find-links", "wheels", "flong"]])
    }

    fn pip_with_git(&self, folder: &Path) -> Outcome<Command> {
        self.pip(folder, &[&["install", &format!("git+{}#subdirectory=tools/python", self.git_url())]])
    }
}
