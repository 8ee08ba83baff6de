"""Functions of tensors are recorded, compiled and run, and must give what PyTorch gives."""

import ctypes
import random
import subprocess
from functools import partial

import pytest
import torch
import torch.nn.functional as F
from torch import nn
from torch.utils._pytree import tree_leaves

from drumnet.errors import DrumnetError
from drumnet.export.c.elementwise import EXPRESSIONS
from drumnet.export.c.loops import Port
from drumnet.export.c.optimiser import optimised
from drumnet.export.c.recorder import record
from drumnet.export.c.source import c_source

SHAPE = 3, 5, 32


def seeded(make, *sizes, **options):
    with torch.random.fork_rng():
        torch.manual_seed(0)
        return make(*sizes, **options)


def layer(kind, *sizes, **options):
    """With weights and statistics that are not the neutral ones."""
    module = seeded(kind, *sizes, **options).eval().requires_grad_(False)
    for each in module.state_dict().values():
        if each.is_floating_point():
            each.add_(seeded(torch.rand, each.shape) / 8)
    return module


def in_place(x, y):
    out, before = torch.zeros(SHAPE), x * 2
    out[:, 1] = x[:, 0]
    kept = before + out
    before[..., ::2].mul_(y[..., 1::2]).relu_()
    out[0].fill_(y[0, 0, 0])
    out[1, :2].zero_()
    out[2, y[0, :, 0].topk(2).indices] = x[0, 0]
    before[y > 1] = 5
    return out, before, kept, before.transpose(0, 1).add_(1)


def whole(x):
    return (x * 3).long()


def places(x, count):
    return (x.abs() * 100).long() % count


WEIGHTS = seeded(torch.randn, 32, 21)
UNARY = "abs ceil cos erf exp expm1 floor frac neg reciprocal relu round sigmoid sign sin tanh trunc"
OF_FRACTIONS = "acos asin asinh atan cosh exp2 logit sinh tan"
OF_POSITIVES = "log log10 log1p log2 rsqrt sqrt"
BINARY = (
    "add atan2 hypot div floor_divide fmod logaddexp maximum minimum mul remainder rsub sub eq ne lt le gt ge"
)
ACTIVATIONS = "elu gelu glu hardsigmoid hardswish hardtanh leaky_relu logsigmoid mish normalize silu softplus"
LOGIC = "bitwise_and bitwise_or bitwise_xor logical_and logical_or logical_xor"
REDUCTIONS = "amax amin logsumexp mean std sum var"

CASES = {
    "unary": lambda x, y: [getattr(torch, name)(x) for name in UNARY.split()],
    "of positives": lambda x, y: [getattr(torch, name)(x.abs()) for name in OF_POSITIVES.split()],
    "of fractions": lambda x, y: [getattr(torch, name)(x.sigmoid()) for name in OF_FRACTIONS.split()],
    "not numbers": lambda x, y: (x.sqrt().isnan(), x.sqrt().nan_to_num(2.0), (x / y.round()).isfinite()),
    "composites": lambda x, y: (
        *(F.cosine_similarity(x, y, dim=2), torch.einsum("abc,adc->bd", x, y), x[0, 0].outer(y[0, 0])),
        *(torch.xlogy(x, y.abs()), F.adaptive_avg_pool1d(x, 4), x.take_along_dim(y.argmax(2, True), 2)),
        *(x.slice_scatter(y[:, :2], 1, 1, 3), x.index_add(1, places(y[0, 0, :5], 5), y), x.aminmax(dim=1)),
    ),
    "binary": lambda x, y: [getattr(torch, name)(x, y[:, :1]) for name in BINARY.split()],
    "activations": lambda x, y: [getattr(F, name)(3 * x) for name in ACTIVATIONS.split()],
    "far out": lambda x, y: [
        f(60 * x) for f in (torch.sigmoid, torch.tanh, F.softplus, lambda x: x.softmax(2))
    ],
    "options": lambda x, y: (
        *(x.add(y, alpha=-2), x.sub(y, alpha=3), x.addcmul(x, y, value=0.5), x.addcdiv(x, y, value=2)),
        *(x.lerp(y, 0.3), x.lerp(y, x), F.gelu(x, approximate="tanh"), F.softplus(x, beta=2), 1 - x),
        *(x.clamp(min=0.1), x.clamp(-y.abs(), y.abs()), x.clamp_min(0), x.clamp_max(y), 2**x),
        *(x.abs() ** power for power in (0.5, 1, 2, 3, -0.7, y)),
    ),
    "logic": lambda x, y: (
        *(getattr(torch, name)(x > 0, y > 0) for name in LOGIC.split()),
        *(~(x > 0), x.relu().logical_not(), (x > 2).any(2), (x > -2).all(1), (x > 0) + (y > 0)),
        *(torch.where(x > y, x, -1.0), x.masked_fill(y > 0, -torch.inf).exp(), x.relu().bool()),
    ),
    "integers": lambda x, y: (
        *(whole(x) // 2, whole(x) % 3, whole(x).div(2, rounding_mode="trunc"), whole(x) / 2, ~whole(x)),
        *(whole(x) > 0.5, whole(x).abs().amax(1), (x > 0).sum(2), whole(x).cumsum(1), whole(x) * y),
    ),
    "doubles": lambda x, y: (x.double().exp().sum(1) * 1e-300, x.double() @ y.double().mT),
    "reductions": lambda x, y: [
        getattr(torch, name)(x[..., 1:], dims)
        for name in REDUCTIONS.split()
        for dims in (0, -1, (1, 2), (0, 2))
    ],
    "whole reductions": lambda x, y: (
        x.sum(),
        x.max(),
        x.min(),
        x.mean(),
        x.norm(),
        x.argmax(),
        x[0, 0] @ y[0, 0],
    ),
    "order": lambda x, y: (x.topk(4), x.topk(2, 1, False), x.max(1), x.min(2, True), x.argmin(0), x.sort(2)),
    "ties": lambda x, y: (x.round().argmax(2), (x > 0).float().max(1)),
    "softmax": lambda x, y: (x.softmax(1), x.log_softmax(2), x.cumsum(2), x.transpose(0, 2).cumsum(1)),
    "shapes": lambda x, y: (
        *(torch.cat([x, y[:, :0], whole(y), torch.ones(3, 1, 32)], 1), torch.stack([x, y], 3), x.flip(0, 2)),
        *(x.roll(2, 1), x.repeat(2, 1, 1), x.unfold(2, 5, 3), x.permute(2, 0, 1).flatten(), x.diff()),
        *(
            F.pad(x, (2, -3, -1, 4), value=2.0),
            x.repeat_interleave(2, 1),
            x.triu(),
            x[:, :1].expand(3, 4, 32),
        ),
        *(F.pad(x, (2, 3), mode="reflect"), F.pad(x, (1, 2), mode="replicate")),
    ),
    "indices": lambda x, y: (
        *(
            x.gather(2, places(y, 32)[:2, :, :7]),
            x.index_select(1, places(y[0, 0], 5)),
            WEIGHTS[places(x, 32)],
        ),
        *(x[:, places(y[0, :2], 5) - 5], x[places(y[0, 0], 3), :, places(y[0, 1], 32)], x[:, [4, 0], [1, 9]]),
        *(F.embedding(places(x, 32), WEIGHTS), x.scatter(2, y.topk(3).indices, y)),
        *(x.scatter(1, y.argmax(1, True), 0.0), x.scatter_add(2, places(y, 32), y)),
    ),
    "in place": in_place,
    "products": lambda x, y: (
        *(
            x @ WEIGHTS,
            x[0, :1] @ WEIGHTS,
            x @ WEIGHTS.half().float(),
            x[0, :1, :7] @ WEIGHTS[:7].half().float(),
        ),
        *(x @ y.mT, x.mT @ y, WEIGHTS.T @ y[0].T, x[0] @ y[0, 0], x @ torch.eye(32).roll(1, 0)),
        *(
            x.bmm(WEIGHTS.view(32, 3, 7).transpose(0, 1)),
            torch.baddbmm(y[..., :5], x, y.mT, beta=2, alpha=-1),
        ),
    ),
    "tiny halves": lambda x, y: x @ (WEIGHTS * 1e-5).half().float() * 1e5,
    "large halves": lambda x, y: x @ (WEIGHTS * 1e3).half().float() * 1e-3,
    "spectra": lambda x, y: [
        torch.view_as_real(spectra)
        for spectra in (
            *(torch.fft.rfft(x, length) for length in (4, 8, 16, 30, 32, 2048)),
            torch.fft.rfft(x.mT, dim=1, norm="ortho"),
        )
    ],
    "magnitudes": lambda x, y: torch.fft.rfft(x).abs(),
    "grids": lambda x, y: [
        F.grid_sample(x[None, :, :rows], y.view(1, 15, 16, 2), align_corners=corners)
        for rows, corners in ((5, True), (5, False), (1, False))
    ],
    "pools": lambda x, y: (
        *(F.max_pool1d(x, 3, 2, 1), F.max_pool2d(x, (2, 3), dilation=2), F.avg_pool1d(x, 4, padding=1)),
        F.avg_pool2d(x, 3, 1, 1, count_include_pad=False),
    ),
    "attention": lambda x, y: F.scaled_dot_product_attention(x[None], y[None], y[None]),
}

LAYERS = [
    layer(nn.Conv1d, 5, 7, 3, dilation=2, padding=2),
    layer(nn.Conv1d, 5, 10, 4, stride=3, groups=5, bias=False),
    layer(nn.Conv2d, 3, 4, (2, 3), (1, 2), (1, 0)),
    layer(nn.BatchNorm1d, 5),
    layer(nn.GroupNorm, 1, 5),
    layer(nn.LayerNorm, (5, 32)),
    layer(nn.RMSNorm, 32),
    layer(nn.PReLU, 5),
    layer(nn.Dropout),
    layer(nn.GRU, 32, 6, 2),
    layer(nn.LSTM, 32, 6),
    layer(nn.TransformerEncoderLayer, 32, 2, 8, batch_first=True),
]
CASES |= {f"{at} {type(each).__name__}": lambda x, y, each=each: each(x) for at, each in enumerate(LAYERS)}


def chain(seed, x, y):
    """Maps with views between them, where fusion must follow each element to its source."""
    rng = random.Random(seed)
    for _ in range(6):
        dim = rng.randrange(x.ndim)
        size, start = x.shape[dim], rng.randrange(x.shape[dim])
        x = rng.choice([torch.tanh, y[0, 0, :1].mul, torch.arange(1.0, x.shape[-1] + 1).mul, torch.clone])(x)
        x = rng.choice(
            [
                partial(x.transpose, dim, -1),
                partial(x.narrow, dim, start // 2, size - start),
                partial(x.unfold, dim, (size + 1) // 2, 1 + start) if x.ndim < 4 else x.flatten,
                partial(x.reshape, -1, rng.choice([n for n in range(1, 9) if x.numel() % n == 0])),
                partial(x.flip, dim),
                partial(torch.cat, [x, x.narrow(dim, start, 1) + 1], dim),
            ]
        )()
    return x + 1


CASES |= {f"chain {seed}": partial(chain, seed) for seed in range(40)}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """One file for all the cases. ``run_N`` takes the addresses of the inputs and the outputs."""
    routines, ports, hosts = {}, [], []
    for number, case in enumerate(CASES.values()):
        inputs = [Port.named(f"in_{number}_{at}", seeded(torch.randn, SHAPE) * (at + 1)) for at in range(2)]
        results = tree_leaves(case(*(port.example for port in inputs)))
        outputs = [Port.named(f"out_{number}_{at}", each) for at, each in enumerate(results)]
        flat = partial(lambda case, *given: tree_leaves(case(*given)), case)
        routines[f"case_{number}"] = record(flat, inputs, outputs, nn.Module())
        fields = [f"m.{port.buffer.name}" for port in inputs + outputs]
        lines = [f"memcpy({field}, at[{at}], sizeof {field});" for at, field in enumerate(fields[:2])]
        lines.append(f"case_{number}(&m, 0, CASE_{number}_LOOPS);")
        lines += [f"memcpy(at[{at}], {field}, sizeof {field});" for at, field in enumerate(fields) if at > 1]
        hosts.append(f"void run_{number}(void **at) {{ {' '.join(lines)} }}")
        ports += inputs + outputs
    path = tmp_path_factory.mktemp("operators") / "cases.c"
    path.write_text("\n".join([c_source(routines, ports), "static model_memory m;", *hosts, ""]))
    return path


@pytest.fixture(scope="module", params=["-march=native", "-DDRUMNET_PLAIN_C"])
def library(request, source, need):
    need("cc")
    path = source.with_name(f"{request.param_index}.so")
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", request.param]
    subprocess.run(["cc", *flags, "-shared", "-fPIC", source, "-lm", "-o", path], check=True)
    return ctypes.CDLL(str(path))


@pytest.mark.parametrize("name", CASES)
def test_the_c_gives_what_pytorch_gives_on_other_inputs_than_were_recorded(library, name):
    inputs = torch.randn(2, *SHAPE, generator=torch.Generator().manual_seed(1)).unbind()
    wanted = tree_leaves(CASES[name](*inputs))
    found = [
        torch.full(each.shape, 77, dtype=each.dtype if each.is_floating_point() else torch.int32)
        for each in wanted
    ]
    addresses = (ctypes.c_void_p * (2 + len(found)))(*(each.data_ptr() for each in (*inputs, *found)))
    getattr(library, f"run_{list(CASES).index(name)}")(addresses)
    assert all(each.numel() for each in wanted)
    for at, (one, other) in enumerate(zip(found, wanted, strict=True)):
        near = {"rtol": 2e-5, "atol": 2e-5} if other.dtype == torch.float32 else {"rtol": 1e-9, "atol": 0}
        torch.testing.assert_close(one, other.to(one.dtype), **near, msg=f"result {at}: {{}}".format)


def test_the_cases_use_every_expression():
    inputs = torch.randn(2, *SHAPE).unbind()
    with torch.profiler.profile() as profile:
        for case in CASES.values():
            case(*inputs)
    used = {event.key.removeprefix("aten::").removesuffix("_") for event in profile.key_averages()}
    assert EXPRESSIONS.keys() - used == set()


def loops_of(function, root=None):
    ports = [Port.named(name, torch.ones(4, 8)) for name in ("given", "made")]
    return record(lambda x: [function(x)], ports[:1], ports[1:], root or nn.Module())


def test_a_run_of_maps_is_one_loop_and_what_is_constant_or_unused_is_none():
    (loop,) = optimised(
        loops_of(lambda x: (x.sum(), (x * WEIGHTS.softmax(0)[:4, :8]).exp().T.relu().T + 1)[1])
    )
    assert loop.shape == (32,) and [len(each.values) for each in loop.inputs if each.values is not None] == [
        32
    ]


def test_ports_that_trade_places_are_read_before_they_are_written():
    ports = [Port.named(name, torch.ones(4)) for name in ("one", "other")]
    loops = optimised(record(lambda one, other: [other, one + 1], ports, ports, nn.Module()))
    first_write = min(at for at, loop in enumerate(loops) if loop.outputs[0].name)
    assert first_write > max(at for at, loop in enumerate(loops) if any(each.name for each in loop.inputs))


class Own(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function, self.count = function, nn.Buffer(torch.zeros(1))

    def forward(self, x):
        return self.function(self, x)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda _, x: x.lgamma(), "the operator aten.lgamma"),
        (lambda _, x: x + torch.randn(8), "random numbers"),
        (lambda _, x: x if x.sum() > 0 else -x, "reads a tensor's values"),
        (lambda _, x: torch.tensor(x.tolist()), "reads a tensor's values"),
        (lambda _, x: torch.from_numpy(x.numpy()), "reads a tensor's values"),
        (lambda _, x: x[x > 0].view(4, 8), "indexes by a mask"),
        (lambda _, x: x.half().float(), "torch.float16"),
        (lambda _, x: torch.fft.irfft(torch.fft.rfft(x) * 2), "torch.complex64"),
        (lambda _, x: (x.long() + 2**40).float(), "more than 32 bits"),
        (lambda own, x: x * own.count.add_(1), "changes its own buffer"),
    ],
)
def test_what_cannot_be_written_is_refused_with_the_layers_name(function, reason):
    root = nn.ModuleDict({"head": nn.Sequential(nn.ReLU(), Own(function))})
    with pytest.raises(DrumnetError, match=rf"^the layer head.1 \(Own\) cannot be written as C: .*{reason}"):
        loops_of(root["head"], root)
