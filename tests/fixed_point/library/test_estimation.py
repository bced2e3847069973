import numpy as np
import pytest
from filterpy.kalman import KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from fixed_point import FixedExecutor, FloatExecutor, Interpreter, KernelError, block, kernel, wrap
from fixed_point.library import (
    Estimate,
    augmented,
    cos,
    predict,
    sigma_points,
    sin,
    unscented_transform,
    unscented_update,
    update,
)

F = np.array([[1, 0.1, 0.005], [0, 1, 0.1], [0, -0.05, 0.9]])
H = np.array([[1, 0, 0], [0.3, 1, 0], [0.5, -0.2, 0.7]])
Q = np.array([[2, 1, 0], [1, 4, 1], [0, 1, 9]]) * 1e-3
R = np.array([[5, 1, -1], [1, 8, 2], [-1, 2, 6]]) * 1e-2
START = np.diag([1, 2, 0.5])

ROVER_Q, ROVER_R = np.diag([1e-3, 1e-3, 1e-5]), np.diag([0.04, 0.04, 4e-4])
ROVER_START = np.diag([0.5, 0.5, 0.002])
ROVER_TURN = 1 / 64


def send(k, x, p, posterior):
    x.next, p.next = posterior.mean, posterior.covariance
    k.output("mean", x.next)
    k.output("covariance", p.next)
    k.output("chi_square", posterior.chi_square)


@kernel
def linear(k, joseph=True):
    x, p = k.state("x", np.zeros(3)), k.state("p", START, symmetric=True)
    f, h, q, r = map(k.constant, "fhqr", (F, H, Q, R))
    prior = predict(k, "prior", Estimate(x, p), f, q)
    send(k, x, p, update(k, "post", prior, k.inputs("z", 3) - h @ prior.mean, h, r, joseph=joseph))


@block
def drive(k):
    x, y, heading = k.inputs("state", 3)
    east, north = k.signal("east", cos(heading)), k.signal("north", sin(heading))
    k.output("moved", [x + 0.25 * east, y + 0.25 * north, wrap(heading + ROVER_TURN)])


@kernel
def rover(k, alpha=1.0, beta=2.0, kappa=0.0):
    """Drives in circles, and sees its position, bent a little, and its heading."""
    x, p = k.state("x", np.zeros(3)), k.state("p", ROVER_START, symmetric=True)
    spread = {"alpha": alpha, "beta": beta, "kappa": kappa}
    sigma = sigma_points(k, "sigma", Estimate(x, p, angles=[2]), **spread)
    moved = k.map(drive, state=sigma.points).moved
    prior = unscented_transform(k, "prior", sigma, moved, k.constant("q", ROVER_Q), angles=[2])
    sigma = sigma_points(k, "again", prior, **spread)
    seen = k.signal("seen", [sighting(point) for point in sigma.points])
    noise = k.constant("r", ROVER_R)
    send(k, x, p, unscented_update(k, "post", sigma, seen, k.inputs("z", 3), noise, angles=[2]))


def sighting(state):
    x, y, heading = state
    return np.array([x + 0.03125 * y * y, y, heading])


def with_heading_wrapped(state):
    return np.append(state[:2], (state[2] + 0.5) % 1 - 0.5)


def driven(state, dt=None):
    turn = 2 * np.pi * state[2]
    return with_heading_wrapped(state + np.array([np.cos(turn) / 4, np.sin(turn) / 4, ROVER_TURN]))


def rover_sightings(steps):
    lap = [np.zeros(3)]
    for _ in range(64):
        lap.append(driven(lap[-1]))
    z = np.resize([sighting(state) for state in lap[1:]], (steps, 3))
    z += np.random.default_rng(4).normal(size=z.shape) * np.sqrt(ROVER_R.diagonal())
    z[:, 2] = (z[:, 2] + 0.5) % 1 - 0.5
    return z


def assert_follows(peer, z, found):
    for step, measured in enumerate(z):
        peer.predict()
        peer.update(measured)
        assert np.abs(found["mean"][step] - peer.x).max() < 1e-9
        assert np.abs(found["covariance"][step] - peer.P).max() < 1e-9
        assert abs(found["chi_square"][step] - peer.y @ np.linalg.solve(peer.S, peer.y)) < 1e-9


@pytest.mark.parametrize("joseph", [True, False])
def test_the_kalman_filter_is_filterpys(joseph):
    peer = KalmanFilter(3, 3)
    peer.x, peer.P, peer.F, peer.H, peer.Q, peer.R = np.zeros(3), START.copy(), F, H, Q, R
    z = np.random.default_rng(3).normal(size=(300, 3))
    assert_follows(peer, z, FloatExecutor(linear.with_options(joseph=joseph)).run({"z": z}))


@pytest.mark.parametrize(("alpha", "beta", "kappa"), [(1.0, 2.0, 0.0), (0.3, 0.0, -1.0)])
def test_the_unscented_filter_is_filterpys_while_the_heading_wraps(alpha, beta, kappa):
    def difference(a, b):
        return with_heading_wrapped(a - b)

    def mean(points, weights):
        offsets = [difference(point, points[0]) for point in points]
        return with_heading_wrapped(points[0] + weights @ offsets)

    peer = UnscentedKalmanFilter(
        *(3, 3, 1, sighting, driven, MerweScaledSigmaPoints(3, alpha, beta, kappa)),
        x_mean_fn=mean,
        z_mean_fn=mean,
        residual_x=difference,
        residual_z=difference,
        state_add=lambda state, change: with_heading_wrapped(state + change),
    )
    peer.P, peer.Q, peer.R = ROVER_START.copy(), ROVER_Q, ROVER_R
    z = rover_sightings(200)
    found = FloatExecutor(rover.with_options(alpha=alpha, beta=beta, kappa=kappa)).run({"z": z})
    assert (np.abs(np.diff(found["mean"][:, 2])) > 0.9).sum() >= 3
    assert_follows(peer, z, found)


def scalar(k, form="linear"):
    x, p = k.state("x", [0]), k.state("p", [[1]])
    z, q, r = k.input("z"), k.parameter("q", 1), k.parameter("r", 1)
    options = {"enable": k.input("fresh", flag=True), "gate": k.parameter("gate", 1000)}
    if form == "linear":
        prior = predict(k, "prior", Estimate(x, p), 1, q)
        posterior = update(k, "post", prior, z - prior.mean, 1, r, **options)
    else:
        if form == "additive":
            sigma = sigma_points(k, "sigma", Estimate(x, p))
            sigma = sigma_points(
                k, "again", unscented_transform(k, "prior", sigma, sigma.points, q)
            )
        else:
            sigma = sigma_points(k, "sigma", augmented(Estimate(x, p), q))
            sigma = unscented_transform(k, "prior", sigma, sigma.points.sum(axis=1))
        posterior = unscented_update(k, "post", sigma, sigma.points, z, r, **options)
    send(k, x, p, posterior)
    k.output("accepted", posterior.accepted)


@pytest.fixture(params=["linear", "additive", "augmented"])
def one_state(request, design):
    return Interpreter(design(kernel(scalar).with_options(form=request.param), "s40f24"))


def test_unit_variances_give_two_thirds(one_state):
    found = one_state.step(z=1, fresh=1)
    assert found["mean"][0] == pytest.approx(2 / 3, abs=1e-6)
    assert found["covariance"][0, 0] == pytest.approx(2 / 3, abs=1e-6)
    assert found["chi_square"] == pytest.approx(1 / 3, abs=1e-6)


def test_a_perfect_measurement_is_followed_and_the_filter_goes_on(one_state):
    one_state.set_parameters({"r": 0})
    found = one_state.run({"z": [1, 3, -2], "fresh": [1, 1, 1]})
    assert found["mean"].ravel() == pytest.approx([1, 3, -2], abs=1e-6)
    assert found["covariance"].ravel() == pytest.approx([0, 0, 0], abs=1e-6)
    one_state.set_parameters({"q": 0})
    one_state.run({"z": [-2, -2], "fresh": [1, 1]})
    one_state.set_parameters({"q": 1})
    assert one_state.step(z=5, fresh=1)["mean"][0] == pytest.approx(5, abs=1e-5)
    assert not one_state.undefined
    assert not one_state.overflows


def test_a_gated_or_disabled_measurement_leaves_the_prediction(one_state):
    one_state.set_parameters({"gate": 9})
    found = one_state.run({"z": [6, 1, 6], "fresh": [1, 0, 1]})
    assert found["accepted"].tolist() == [0, 0, 1]
    assert found["chi_square"] == pytest.approx([12, 1 / 4, 36 / 5], abs=1e-4)
    assert found["mean"].ravel() == pytest.approx([0, 0, 4.8], abs=1e-5)
    assert found["covariance"].ravel() == pytest.approx([2, 3, 0.8], abs=1e-5)


def test_a_wide_angle_under_a_centre_weight_of_minus_99_keeps_its_mean(design):
    variance = 2.5 / (2 * np.pi) ** 2

    def through(k):
        angle = Estimate(k.input("mean"), k.constant("variance", variance), angles=[0])
        sigma = sigma_points(k, "sigma", angle, alpha=0.1, kappa=0)
        result = unscented_transform(k, "result", sigma, sigma.points, angles=[0])
        k.output("out", [result.mean[0], result.covariance[0, 0]])

    found = Interpreter(design(through)).run({"mean": [0, 0.495]})["out"]
    assert found == pytest.approx(np.array([[0, variance], [0.495, variance]]), abs=1e-6)


def test_179_degrees_and_2_more_are_minus_179(design):
    def turning(k):
        angle = Estimate(k.input("angle"), 1, angles=[0])
        k.output("out", update(k, "post", angle, k.input("innovation"), 1, 1).mean)

    found = Interpreter(design(turning)).step(angle=179 / 360, innovation=4 / 360)
    assert found["out"][0] * 360 == pytest.approx(-179)


def test_josephs_form_keeps_a_coarse_gain_out_of_the_covariance(design):
    def precise(k, joseph=True):
        vague = Estimate(0, k.input("p"))
        k.output("out", update(k, "post", vague, 0, 1, 0.0625, joseph=joseph).covariance)

    def worst_error(joseph):
        built = design(kernel(precise).with_options(joseph=joseph), "s32f16", post_gain="s12f10")
        p = np.linspace(100, 1000, 40)
        return np.abs(Interpreter(built).run({"p": p})["out"].ravel() - 1 / (1 / p + 16)).max()

    assert worst_error(joseph=True) < 0.001 < 0.03 < worst_error(joseph=False)


def test_no_variance_ends_below_the_least(design):
    def floored(k):
        known = Estimate([0, 0], k.inputs("p", 2))
        posterior = update(k, "post", known, 0, [1, 0], 0, least_variance=[0.25, 0.5])
        k.output("out", posterior.covariance.diagonal())

    assert Interpreter(design(floored)).step(p=[1, 2])["out"].tolist() == [0.25, 2]


@pytest.mark.parametrize("subject", [linear, rover], ids=["kalman", "unscented"])
def test_a_million_steps_in_24_bits_keep_the_covariance(design, subject):
    steps = 1_000_000
    z = (
        rover_sightings(steps)
        if subject is rover
        else np.random.default_rng(5).normal(size=(steps, 3)) / 4
    )
    wide = dict.fromkeys(["post_chi_square", "post_innovation_weighted"], "s24f12")
    executor = FixedExecutor(design(subject, "s24f19", **wide))
    exact = FloatExecutor(subject)
    for part in np.split(z, 10):
        found, expected = executor.run({"z": part}), exact.run({"z": part})
        covariance = found["covariance"]
        minors = [np.linalg.det(covariance[:, :size, :size]) for size in (1, 2, 3)]
        assert np.min(minors) > 0
        variances = [np.einsum("nii->ni", each["covariance"]) for each in (found, expected)]
        assert np.abs(variances[0] / variances[1] - 1).max() < 0.1
    assert not executor.overflows
    assert not executor.undefined


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda k, e: predict(k, "p", e, np.eye(3), 0), r"transition must have shape \(2, 2\)"),
        (lambda k, e: predict(k, "p", e, np.eye(2), [1, 2, 3]), r"noise must have shape \(2, 2\)"),
        (lambda k, e: update(k, "p", e, 0, [1, 0, 0], 1), r"observation must have shape \(1, 2\)"),
        (lambda k, e: Estimate(e.mean, 1, angles=[2]), "angles must be indices from 0 to 1"),
        (lambda k, e: sigma_points(k, "s", e, kappa=-2), "must be above 0, not 0"),
        (
            lambda k, e: unscented_transform(k, "t", sigma_points(k, "s", e), e.mean),
            "a row for each of 5 points",
        ),
    ],
)
def test_a_mistake_points_to_the_users_line(use, message):
    @kernel
    def wrong(k):
        k.output("y", use(k, Estimate(k.inputs("x", 2), 1)).mean)

    with pytest.raises(KernelError, match=rf"test_estimation.py line \d+: .*{message}"):
        _ = wrong.graph
