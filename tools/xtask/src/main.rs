//! The builds that cargo alone can't do. `cargo xtask web` builds the npm package in `tools/web`: two WebAssembly
//! modules, then the TypeScript.

#![forbid(unsafe_code)]

mod dist;
mod installs;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

const USAGE: &str = "usage: cargo xtask web [--serve]
       cargo xtask dist
       cargo xtask installs [--debug]

web       Builds the npm package in tools/web. With --serve, it then serves the playground and the examples.
dist      Builds the commands for release into target/dist, with profile-guided optimization.
installs  Installs with cargo and pip in four ways, and runs the example after each. --debug builds sooner.";

const TARGET: &str = "wasm32-unknown-unknown";

/// The standard library is rebuilt without the text of its panics, and the stack in memory comes first, so that
/// overflowing it traps rather than overwrites.
const FLAGS: [&str; 4] =
    ["-Zunstable-options", "-Cpanic=immediate-abort", "-Clink-arg=--stack-first", "-Clink-arg=-zstack-size=8388608"];

/// For linking the small runtime. A move of more than one word stays a `memory.copy`, rather than loads and stores.
const SMALL_FLAGS: &[&str] = &["-Cllvm-args=--max-store-memcpy=1 --max-store-memmove=1 --max-store-memset=1"];

type Outcome<T = ()> = Result<T, String>;

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["web"] => web(false),
        ["web", "--serve"] => web(true),
        ["dist"] => dist::build(),
        ["installs"] => installs::all(false),
        ["installs", "--debug"] => installs::all(true),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |message| {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The folder of the workspace.
fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap_or(Path::new(".")).to_owned()
}

fn target_folder() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

fn web(serves: bool) -> Outcome {
    let (root, target) = (root(), target_folder().join("wasm"));
    // One at a time, or cargo would give the small runtime the features of the other.
    for (module, flags) in [("flong-wasm-runtime", SMALL_FLAGS), ("flong-wasm-compiler", &[])] {
        run(cargo()?
            .current_dir(&root)
            .env("RUSTC_BOOTSTRAP", "1")
            .env("CARGO_ENCODED_RUSTFLAGS", FLAGS.join("\x1f"))
            .args(["rustc", "--locked", "--profile=web", "--target", TARGET, "-p", module])
            .args(["-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size", "--target-dir"])
            .arg(&target)
            .arg("--")
            .args(flags))?;
    }

    let package = root.join("tools/web");
    let npm = |arguments: &[&str]| {
        let mut npm = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        run(npm.current_dir(&package).env("FLONG_WASM", target.join(TARGET).join("web")).args(arguments))
    };
    if !package.join("node_modules").is_dir() {
        npm(&["ci"])?;
    }
    npm(&["run", "build"])?;
    if serves { npm(&["start"]) } else { Ok(()) }
}

/// A cargo that has the source of its standard library: Debian's if that is installed, or else rustup's.
fn cargo() -> Outcome<Command> {
    if let (Some(cargo), Some(rustc), true) = (
        debian_file("cargo-web", "bin/cargo"),
        debian_file("rustc-web", "bin/rustc"),
        debian_file("rust-web-src", "library").is_some(),
    ) {
        // Debian's toolchain has no linker for WebAssembly, and rustup's does.
        let libraries = output(Command::new("rustc").args(["--print", "target-libdir"])).ok_or("rustc does not run")?;
        let linker = Path::new(libraries.trim()).with_file_name("bin").join("rust-lld");
        let mut command = Command::new(cargo);
        command.env("RUSTC", rustc).env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
        return Ok(command);
    }
    run(Command::new("rustup").args(["component", "add", "rust-src"])).map_err(|cause| {
        format!("{cause}\nWithout rustup's rust-src, install Debian's packages rustc-web, cargo-web and rust-web-src.")
    })?;
    Ok(Command::new("cargo"))
}

/// The file of an installed Debian package whose path ends so.
fn debian_file(package: &str, ending: &str) -> Option<PathBuf> {
    let files = output(Command::new("dpkg").args(["-L", package]))?;
    files.lines().find(|file| file.ends_with(ending)).map(PathBuf::from)
}

fn output(command: &mut Command) -> Option<String> {
    String::from_utf8(command.output().ok().filter(|output| output.status.success())?.stdout).ok()
}

fn run(command: &mut Command) -> Outcome {
    let program = command.get_program().to_string_lossy().into_owned();
    let status = command.status().map_err(|cause| format!("cannot start {program}: {cause}"))?;
    if status.success() { Ok(()) } else { Err(format!("{program} failed ({status})")) }
}
