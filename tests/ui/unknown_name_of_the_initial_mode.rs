fha_runtime::fha! {
    mod basin {
        switch valve;
        state level;
        input inflow;
        flat level;
        initial Shut;
        der(level) = inflow - valve * level;
    }
}

fn main() {}
