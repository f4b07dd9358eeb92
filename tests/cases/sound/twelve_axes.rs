// A 12-axis machine plans three legs on an ordinary 2 MiB thread, unoptimised as all these tests are.

fha_runtime::fha! {
    mod machine {
        switch grip;
        state a, b, c, d, e, f, g, h, i, j, k, l, va, vb, vc, vd, ve, vf, vg, vh, vi, vj, vk, vl;
        input ua, ub, uc, ud, ue, uf, ug, uh, ui, uj, uk, ul;
        flat a, b, c, d, e, f, g, h, i, j, k, l;
        require abs(ua) <= 1 && abs(ub) <= 1 && abs(uc) <= 1 && abs(ud) <= 1 && abs(ue) <= 1 && abs(uf) <= 1;
        require abs(ug) <= 1 && abs(uh) <= 1 && abs(ui) <= 1 && abs(uj) <= 1 && abs(uk) <= 1 && abs(ul) <= 1;
        der(a) = va; der(b) = vb; der(c) = vc; der(d) = vd; der(e) = ve; der(f) = vf;
        der(g) = vg; der(h) = vh; der(i) = vi; der(j) = vj; der(k) = vk; der(l) = vl;
        (1 + grip) * der(va) = ua; der(vb) = ub; der(vc) = uc; der(vd) = ud; der(ve) = ue; der(vf) = uf;
        der(vg) = ug; der(vh) = uh; der(vi) = ui; der(vj) = uj; der(vk) = uk; der(vl) = ul;

        mode Empty  { invariant !grip; }
        mode Loaded { invariant grip; }
        transition Take: Empty -> Loaded when grip && a >= 1;
        transition Drop: Loaded -> Empty when !grip && l >= 2;
    }
}
use machine::*;

fn main() {
    let work = || {
        let request = Planner::<f64>::default().start(Mode::Empty, State::default());
        let request = request.goal(Mode::Empty, Flat { c: 1.0, h: -2.0, ..Flat::default() });
        request.route(&[Transition::Take, Transition::Drop]).plan::<3>().unwrap().duration()
    };
    let duration = std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
    assert!(duration < 10.0, "it takes {duration}");
}
