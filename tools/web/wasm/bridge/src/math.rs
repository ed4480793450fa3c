//! The transcendental functions, from JavaScript's `Math`. These symbols take the place of the standard library's.

macro_rules! borrowed {
    ($($name:ident = $import:ident($($argument:ident),+),)*) => {
        #[link(wasm_import_module = "flong")]
        unsafe extern "C" {
            $(safe fn $import($($argument: f64),+) -> f64;)*
        }

        $(
            #[unsafe(no_mangle)]
            extern "C" fn $name($($argument: f64),+) -> f64 {
                $import($($argument),+)
            }
        )*
    };
}

borrowed! {
    acos = math_acos(x),
    asin = math_asin(x),
    atan = math_atan(x),
    atan2 = math_atan2(y, x),
    cos = math_cos(x),
    exp = math_exp(x),
    log = math_log(x),
    log10 = math_log10(x),
    pow = math_pow(x, y),
    sin = math_sin(x),
    tan = math_tan(x),
}
