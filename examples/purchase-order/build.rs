fn main() -> Result<(), Box<dyn std::error::Error>> {
    flong_compiler::build_soxt("order.soxt")
}
