//! Turns a purchase order into HTML, with the names of its parts from a database.

include!(concat!(env!("OUT_DIR"), "/order.soxt.rs"));

/// A database in memory, with a few parts.
pub fn sample_catalog() -> rusqlite::Result<Connection> {
    let catalog = Connection::open_in_memory()?;
    catalog.execute_batch(include_str!("../parts.sql"))?;
    Ok(catalog)
}
