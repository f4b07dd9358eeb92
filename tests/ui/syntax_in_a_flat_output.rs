fha_runtime::fha! {
    mod cart {
        state x;
        input u;
        flat z = x + 2 * z;
        der(x) = u;
    }
}

fn main() {}
