"""The compiled test that a DFS code is its pattern's smallest, in the order of `matching.dfs_code`."""

import numpy as np

from gdbplug.gspan.pattern_arrays import NONE, PatternArrays, inner_kernel, load_pattern


@inner_kernel
def is_minimal(code: np.ndarray, edge_count: int, kinds: np.ndarray, pattern: PatternArrays) -> bool:
    """Follow every walk that ties with the code so far, and look for one that can take a smaller step.

    A walk that ties to the end is an automorphism. All that lies under the step where it left the code's own
    walk then mirrors what lies under that walk, and is skipped. So symmetric patterns stay cheap.
    """
    vertices, arcs, choices = pattern
    size = load_pattern(code, edge_count, kinds, pattern)
    if edge_count == 0:
        return True
    for root in range(size):
        if vertices[root].label != code[0].kind:
            if vertices[root].label < code[0].kind:
                return False
            continue
        vertices[root].position = 0
        choices[0].vertex = root
        reached = 1
        depth = 1
        entering = True
        retreat_to = edge_count
        while depth > 0:
            step = code[depth]
            choice = choices[depth]
            forward = step.end > step.start
            here = vertices[choices[step.start].vertex]
            if entering:
                position = reached - 1
                while position != step.start:
                    if vertices[choices[position].vertex].unused_arcs:
                        return False
                    position = vertices[position].parent
                choice.tried_leaf = 0
                index = here.first_arc
            else:
                index = choice.cursor
                there = vertices[arcs[index].target]
                arcs[index].used = arcs[index ^ 1].used = 0
                here.unused_arcs += 1
                there.unused_arcs += step.start != step.end
                if forward:
                    there.position = NONE
                    reached -= 1
                if depth > retreat_to or not forward:
                    depth -= 1
                    continue
                retreat_to = edge_count
                index = arcs[index].next

            tie = NONE
            while index != NONE:
                arc = arcs[index]
                if not arc.used:
                    there = vertices[arc.target]
                    end = reached if there.position == NONE else there.position
                    if end < step.end or (end == step.end and arc.kind < step.kind):
                        return False
                    # Leaves of one kind on one vertex can swap places: one of them stands for all.
                    is_spare = choice.tried_leaf and there.degree == 1
                    if tie == NONE and end == step.end and arc.kind == step.kind and not is_spare:
                        tie = index
                index = arc.next
            if tie == NONE:
                depth -= 1
                entering = False
                continue

            choice.cursor = tie
            there = vertices[arcs[tie].target]
            arcs[tie].used = arcs[tie ^ 1].used = 1
            here.unused_arcs -= 1
            there.unused_arcs -= step.start != step.end
            if forward:
                choice.tried_leaf |= there.degree == 1
                there.position = reached
                choices[reached].vertex = arcs[tie].target
                reached += 1
            entering = depth < edge_count
            if entering:
                depth += 1
            elif root != 0:
                retreat_to = 0
            else:
                retreat_to = 1
                while retreat_to < edge_count and choices[retreat_to].cursor == 2 * retreat_to:
                    retreat_to += 1
        vertices[root].position = NONE
    return True
