fha_runtime::fha! {
    mod cart {
        state x, v;
        input u;
        flat x;
        der(x) = v;

        mode Parked { held x, v; v = 0; u = 0; }
        mode Moving { der(v) = u; }
        transition Release: Parked -> Moving;
        transition Brake: Moving -> Parked when v == 0;
    }
}

fn main() {}
