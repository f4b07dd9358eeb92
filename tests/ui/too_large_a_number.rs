fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u + (3^1000)^1000;
    }
}

fn main() {}
