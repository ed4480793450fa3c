use std::fs::File;
use std::process::Command;

#[test]
fn the_program_runs_its_own_stylesheet() {
    let orders = File::open("../orders/orders.xml").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_order-report"));
    let output = command.current_dir(env!("CARGO_TARGET_TMPDIR")).stdin(orders).output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains("<h1>Sales of Type &amp; Ink: 296.75 EUR</h1>"));
}
