use std::fs::File;
use std::process::Command;

#[test]
fn the_program_runs_its_own_stylesheet() {
    let orders = File::open("../orders/orders.xml").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_order-totals"));
    let output = command.current_dir(env!("CARGO_TARGET_TMPDIR")).stdin(orders).output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), "Harbour Press: 215.00\nAtelier Éclair: 81.75\n");
}
