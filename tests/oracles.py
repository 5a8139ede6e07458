"""Luo et al.'s Algorithm 1, and the spillback model, written as literally as they can be."""

from collections import defaultdict


def successors(diffusion):
    found = defaultdict(list)
    for source, target, probability in zip(
        diffusion.link_source.tolist(), diffusion.link_target.tolist(), diffusion.probability.tolist(), strict=True
    ):
        found[source].append((target, probability))
    return found


def landing(diffusion, onward, edge, window_s, floor, share=1.0, elapsed_s=0.0):
    """Depth first: where the traffic that leaves an edge is at the end of the window."""
    for target, probability in onward[edge]:
        arriving, time_s = share * probability, elapsed_s + diffusion.travel_s[target]
        if time_s <= window_s and arriving >= floor:
            yield target, arriving * diffusion.residual[target]
            yield from landing(
                diffusion, onward, target, window_s, floor, arriving * (1 - diffusion.residual[target]), time_s
            )
        else:
            yield target, arriving


def algorithm_1(diffusion, capacity, window_s, windows, floor=1e-4, both=True):
    """For each window, the pairs (e, e') with e' in I_j({e})."""
    volume, history, onward = list(diffusion.volume), [], successors(diffusion)
    for _ in range(windows):
        pairs, following = set(), [f * r for f, r in zip(volume, diffusion.residual, strict=True)]
        for edge, f in enumerate(volume):
            for target, share in landing(diffusion, onward, edge, window_s, floor):
                influence = f * (1 - diffusion.residual[edge]) * share
                following[target] += influence
                congested = volume[target] >= capacity[target] and (not both or f >= capacity[edge])
                if influence > 0 and congested and target != edge:
                    pairs.add((edge, target))
        history.append(pairs)
        volume = following
    return history


def spillback(spells, links, windows, max_hops, floor):
    """For each window, the pairs of edges (head, member) that some path joins, followed forwards from the member."""
    history = [set() for _ in range(windows)]

    def follow(member, edges, at, passed, probability, hops):
        if probability < floor or hops > max_hops:
            return
        if at not in passed:  # no path passes through its own head
            for window in range(max(spells.first[member], 0), spells.end[member]):
                history[window] |= {(spells.edge[at], edge) for edge in edges}
        for link, behind in enumerate(links.behind):
            if behind == at:
                via = list(links.via[links.via_start[link] : links.via_start[link + 1]])
                onward = probability * links.probability[link]
                follow(
                    member,
                    edges if passed else edges + via,
                    links.ahead[link],
                    [*passed, at],
                    onward,
                    hops + 1 + len(via),
                )

    for member, edge in enumerate(spells.edge):
        follow(member, [edge], member, [], 1.0, 0)
    return history


def consecutive(history, tau):
    return set().union(*(set.intersection(*history[j : j + tau]) for j in range(len(history) - tau + 1)))
