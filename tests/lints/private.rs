// A private module that nothing uses, with lower-case variants and a constant near π.
fha! {
    mod private {
        param R_L1 = 3.14159;
        state r#in;
        input U;
        flat r#in;
        der(r#in) = U / R_L1;
        mode low_level { invariant r#in <= 1000000; }
        mode top_level { invariant r#in > 1000000; }
        transition GoUp: low_level -> top_level;
        transition GoDown: top_level -> low_level;
    }
}
