//! `purchase-order ORDER [DATABASE]`

use std::io::Write;
use std::process::ExitCode;

use flong_soxt::{Result, Source};
use rusqlite::{Connection, OpenFlags};

fn run() -> Result<()> {
    let mut arguments = std::env::args_os().skip(1);
    let order = Source::file(arguments.next().ok_or("usage: purchase-order ORDER [DATABASE]")?)?;
    let catalog = match arguments.next() {
        Some(file) => Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY)?,
        None => purchase_order::sample_catalog()?,
    };
    Ok(std::io::stdout().write_all(&purchase_order::transform(&order, &catalog)?)?)
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
