"""The codecs rjip, rjip-a, tree-iso and tree-aniso of docs/format.md."""

import math
from collections import defaultdict

import numpy as np
from spec_coding import Code, Counter, clip, exp, f32, log


def grid(fields):
    return fields.num(6) + 1, fields.num(6) + 1


def quantiser(fields):
    """The value of each index."""
    q, lo, hi = fields.num(3) + 2, fields.u(9) - 128, fields.u(9) - 128
    return (lo + (hi - lo) / (q - 1) * np.arange(q)).astype(f32)


def sigma0(spacing):
    return math.sqrt(spacing * spacing / math.pi)


def radius(sigma):
    return (math.ceil(4 * sigma) + 1) // 2


def rjip(fields, shape):
    (rows, columns), levels = grid(fields), quantiser(fields)
    q, index = len(levels), {}
    for (y, x), s in zip(np.ndindex(rows, columns), symbols(fields, rows * columns), strict=True):
        e = q - 1 - s // 2 if s % 2 else s // 2
        near = {(y, x - 1): 24, (y - 1, x): 24, (y - 1, x - 1): 5, (y - 1, x + 1): 5}
        v = sum(weight * index[at] for at, weight in near.items() if at in index)
        w = sum(weight for at, weight in near.items() if at in index)
        index[y, x] = ((v + w // 2) // max(w, 1) - e) % q
    values = levels[list(index.values())].reshape(rows, columns)
    return stretch(stretch(values, shape[1]).T, shape[0]).T


def symbols(fields, count):
    kinds, roots = fields.num(2) + 1, [fields.num(4)]
    while len(roots) < kinds:
        roots.append(roots[-1] + fields.signed(max(roots[-1].bit_length() - 2, 0)))
    u = sum(root > 0 for root in roots)
    bits = 0 if u == 1 else min(max(count.bit_length() - 4, u.bit_length() + 2), 15)
    total = sum(root**2 for root in roots)
    shares = [max(2**bits * root**2 // total, int(root > 0)) for root in roots]
    while excess := sum(shares) - 2**bits:
        shares[shares.index(max(shares))] -= min(excess, max(shares) // 4 + 1)
    pairs = sorted((((2 * i + 1) << 15) // share, s, i) for s, share in enumerate(shares) for i in range(share))
    state, found = fields.u(bits), []
    fields.align()
    while not fields.u(1):
        pass
    for _ in range(count):
        _, s, i = pairs[state]
        found.append(s)
        width = bits + 1 - (shares[s] + i).bit_length()
        state = ((shares[s] + i) << width) - 2**bits + fields.u(width)
    assert state == 0 and fields.at == 8 * len(fields.data)
    return found


def stretch(values, n):
    """Stretch each row to n values."""
    m = values.shape[1]
    sigma = sigma0(n / m)
    reach = 0 if m == n else 2 * m * radius(sigma)
    offsets = (2 * np.arange(n) + 1) * m - (2 * np.arange(m + 4)[:, None] + 1) * n
    k = (offsets <= reach).argmax(0) + np.arange(4)[:, None]
    offset = np.take_along_axis(offsets, k, 0)
    g = np.where((k < m) & (abs(offset) <= reach), exp(-1 / (8 * sigma * sigma * m * m) * offset * offset), 0)
    weights = (g / sum(g)).astype(f32)
    return sum(weights[tap] * values[:, np.minimum(k[tap], m - 1)] for tap in range(4))


def oriented(fields, codec, shape):
    counts = grid(fields) if codec == "rjip-a" else None
    levels = quantiser(fields)
    width = (fields.u(6) + 16) ** 2 / 2500
    power = fields.u(6) / 21 if codec != "rjip-a" else None
    contrast = (fields.u(6) + 10) ** 4 / 110000 if codec != "tree-iso" else None
    code = Code(fields.take())
    if codec == "rjip-a":
        spacing = np.divide(shape, counts)
        centres = (np.array(list(np.ndindex(counts))) + 0.5) * spacing - 0.5
        sigmas = [[max(width, 0.5) * sigma0(s) for s in spacing]] * len(centres)
        values = levels[indices(code, grid_neighbours(*counts), len(levels))]
        gradients = differences(values.reshape(counts)).reshape(-1, 2) / (2 * spacing).astype(f32)
        fallback = np.zeros(shape, f32)
    else:
        centres = tree(code, shape)
        values = levels[indices(code, tree_neighbours(centres.tolist()), len(levels))]
        owner = owners(centres, shape)
        areas, fallback = np.bincount(owner.ravel()).tolist(), values[owner]
        sigmas = [[min(width * exp(power * log(log(1 + a))), 2 * math.sqrt(a))] * 2 for a in areas]
        gradients = np.zeros(centres.shape, f32)
        if codec == "tree-aniso":
            first = picture(centres, [[math.sqrt(a / math.pi)] * 2 for a in areas], gradients, values, fallback)
            gradients = differences(first)[*centres.T] / 2
    code.end()
    return picture(centres, sigmas, gradients / f32(contrast or 1), values, fallback)


def differences(values):
    v = np.pad(values, 1, "edge")
    return np.dstack([v[2:, 1:-1] - v[:-2, 1:-1], v[1:-1, 2:] - v[1:-1, :-2]])


def grid_neighbours(rows, columns):
    for j, (y, x) in enumerate(np.ndindex(rows, columns)):
        left = j - 1 if x else max(j - columns, 0)
        above = j - columns if y else left
        yield (
            left,
            above,
            above - 1 if y and x else above,
            above + 1 if y and x + 1 < columns else above,
            j - 2 if x > 1 else left,
            j - 2 * columns if y > 1 else above,
        )


def tree(code, shape):
    marked, counters = np.zeros(shape, bool), defaultdict(Counter)

    def block(top, left, bottom, right, depth):
        marked[[top, top, bottom, bottom], [left, right, left, right]] = True
        if max(bottom - top, right - left) <= 1:
            return
        row, column = (top + bottom) // 2, (left + right) // 2
        finer = marked[(top + row) // 2, left] or marked[top, (left + column) // 2]
        if not code.from_counter(counters[min(depth, 63), marked[top, column], marked[row, left], finer]):
            return
        if bottom - top > right - left:
            block(top, left, row, right, depth + 1)
            block(row, left, bottom, right, depth + 1)
        else:
            block(top, left, bottom, column, depth + 1)
            block(top, column, bottom, right, depth + 1)

    block(0, 0, shape[0] - 1, shape[1] - 1, 0)
    return np.argwhere(marked)


def owners(points, shape):
    order = np.lexsort(points.T)  # by column, then by row
    py, px = points[order].T
    across = (np.arange(shape[1])[:, None] - px) ** 2
    return np.array([order[(across + (y - py) ** 2).argmin(1)] for y in range(shape[0])])


def tree_neighbours(points):
    latest = {}
    for j, (y, x) in enumerate(points):
        ranked = sorted(((y - r) ** 2 + (x - c) ** 2, abs(x - c), c, k) for c, (r, k) in latest.items())
        near = [candidate[-1] for candidate in ranked[:6]] or [0]
        yield near + near[:1] * (6 - len(near))
        latest[x] = y, j


def indices(code, neighbours, q):
    sets = [[19660, 19660, 9830, 32768, 32768, -6553, 13107, 0] for _ in range(12)]
    neighbours, counters, same, found = list(neighbours), defaultdict(Counter), 1, []
    for j, near in enumerate(neighbours):
        n0, n1, n2, n3, n4, n5 = n = [found[k] if j else q // 2 for k in near]
        mean = 5 * (n0 + n1) + 2 * n3
        d = abs(n0 - n2) + abs(n1 - n2) + abs(n1 - n3) + abs(n0 - n1) + abs(n0 - n4) + abs(n1 - n5)
        unrest = sum(limit <= d for limit in (1, 2, 4, 6, 10, 18, 34))
        gain = (256, 256, 200, 160, 128, 96, 64, 32)[unrest]
        if unrest == 0:
            same = code.from_counter(counters[0, j > 0 and found[neighbours[near[3]][3]] == n0, same])
            if same:
                found.append(n0)
                continue
        v, step = (mean + 6) // 12, 0
        way = 1 if v == 0 or (mean >= 12 * v and v < q - 1) else -1
        while 0 <= v + way < q:
            edge = 2 * v + way
            b = [way * (2 * index - edge) for index in n]
            signs = sum((b[i] > 0) << (5 - i) for i in range(6))
            gap = min(abs(6 * edge - mean), 95)
            if gap >= 24:
                gap = 23 + gap // 12
            contexts = [
                (1, min(step, 3), signs, unrest >> 1),
                (2, min(step, 3), gap, unrest),
                (3, min(step, 1), (edge - 1 + (way > 0)) % 64, signs >> 3),
            ]
            others = [clip(b[i] * gain, -1024, 1024) for i in range(4)] + [256]
            weights = sets[4 * min(step, 2) + (unrest >> 1)]
            if code.mixed([counters[c] for c in contexts], others, weights, 24 + 60000 // (j + 300)):
                v, step = v + way, step + (1 if step > 1 else 2)
            elif step == 0:
                way, step = -way, 1
            else:
                break
        found.append(v)
    return found


def window(centre, sigma, n):
    return slice(max(math.ceil(centre - radius(sigma)), 0), min(math.floor(centre + radius(sigma)) + 1, n))


def picture(centres, sigmas, steers, values, fallback):
    total, weights = np.zeros((2, *fallback.shape), f32)
    for centre, sigma, (sy, sx), value in zip(centres, sigmas, steers, values, strict=True):
        rows, columns = map(window, centre, sigma, fallback.shape)
        falloff = f32(0.5 / (max(sigma) * max(sigma)))
        cy, cx = centre.astype(f32)
        dx = np.arange(columns.start, columns.stop, dtype=f32) - cx
        dy = np.add.accumulate(f32([rows.start - cy] + [1] * (rows.stop - rows.start - 1)))[:, None]
        u = dx * sx + dy * sy
        t = np.minimum((dx * dx + dy * dy + u * u) * falloff, 16)
        w = 1 + t * (t * (1 / 512) - 1 / 16)
        for _ in range(4):
            w = w * w
        total[rows, columns] += w * value
        weights[rows, columns] += w
    return np.divide(total, weights, out=fallback.copy(), where=weights > 0)
