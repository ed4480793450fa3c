//! `order-totals < orders.xml`

use std::error::Error;
use std::io::{self, Read, Write};
use std::rc::Rc;

use flong_runtime::{NoHost, Program, Transformation};

static SEF: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/totals.sef"));

fn main() -> Result<(), Box<dyn Error>> {
    let mut orders = Vec::new();
    io::stdin().read_to_end(&mut orders)?;
    let mut transformation = Transformation::new(&Program::load(SEF, None)?, Rc::new(NoHost));
    let source = transformation.parse(&orders, None)?;
    Ok(io::stdout().write_all(&transformation.transform(&source)?)?)
}
