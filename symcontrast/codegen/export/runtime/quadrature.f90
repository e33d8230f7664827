! An integral, or NaN if it does not converge. The marks cut the range into pieces. Each is covered
! from within toward both ends, in u = -log(distance to the end), by Clenshaw-Curtis panels whose
! width adapts. An infinite range goes on octave by octave; the integrals up to a smooth cutoff in
! each are extrapolated by Aitken's rule. The integrand takes a point as a base plus an offset.
pure recursive function ${name}_quadrature(integrand, start, finish, marks, scales, pr, pc) &
        result(limit)
    use, intrinsic :: ieee_arithmetic
    interface
        pure function integrand(base, offset, pr, pc)
            import :: dp
            real(dp), intent(in) :: base, offset, pr(:)
            complex(dp), intent(in) :: pc(:)
            complex(dp) :: integrand
        end function integrand
    end interface
    real(dp), intent(in) :: start, finish, marks(:), scales(:), pr(:)
    complex(dp), intent(in) :: pc(:)
    real(dp), parameter :: nodes(0:32) = [ &
        $nodes]
    real(dp), parameter :: weights(0:32) = [ &
        $weights]
    real(dp), parameter :: tolerance = $tolerance
    real(dp) :: edges(0:size(marks) + 1), upper, near, far, extent, stride, mass, largest, error
    real(dp) :: before, length, u, bulk, allowed, base, reach, depth, width, heft, misfit
    real(dp) :: x, offset, alternating, nan
    complex(dp) :: limit, total, cut, estimate, change, earlier, olds($levels), changes($levels)
    complex(dp) :: part, removed, last, before_last, y
    integer :: pieces, panels, span, octave, piece, m, n
    logical :: endless, ends, settled

    nan = ieee_value(1.0_dp, ieee_quiet_nan)
    edges(0) = merge(finish, start, start > finish)
    upper = merge(start, finish, start > finish)
    endless = upper > huge(upper)
    pieces = 1
    do m = 1, size(marks)
        if (.not. (edges(0) < marks(m) .and. marks(m) < upper)) cycle
        n = count(edges(:pieces - 1) <= marks(m))
        edges(n:pieces) = [marks(m), edges(n:pieces - 1)]
        pieces = pieces + 1
    end do
    near = huge(near); far = 0
    do m = -pieces + 1, size(scales)
        if (m <= 0) extent = abs(edges(-m))
        if (m > 0) extent = scales(m)
        if (.not. (extent > 0 .and. extent <= huge(extent))) cycle
        near = min(near, extent); far = max(far, extent)
    end do
    edges(pieces) = merge(merge(2.47_dp * far, 1.0_dp, far > 0), upper, endless)
    olds = nan; changes = nan
    total = 0; mass = 0; largest = 0; error = 0; before = 0; allowed = 0; stride = 4; panels = 0

    spans: do span = 0, 2 * pieces + 200
        octave = span - 2 * pieces
        piece = min(span / 2, pieces - 1)
        length = edges(piece + 1) - edges(piece)
        base = merge(edges(piece + mod(span, 2)), 0.0_dp, octave < 0)
        reach = merge(length * ($share - mod(span, 2)), edges(pieces) * 2.0_dp**octave, octave < 0)
        depth = 30 + log(min(max(length / near, 1.0_dp), 1e40_dp))
        stride = merge(4.0_dp, stride / 2, octave <= 0)
        u = 0; bulk = 0; cut = 0
        ends = reach == 0
        do while (.not. ends)
            if (panels > $panels .or. stride < tolerance / 1000 .or. u > 20 * depth + 50) exit spans
            panels = panels + 1
            width = min(stride, merge(32.0_dp, min(1 - u, 0.5_dp), octave < 0))
            part = 0; removed = 0; heft = 0; last = 0; before_last = 0
            do n = 0, 32
                x = u + width * nodes(n)
                offset = reach * exp(x * merge(-1.0_dp, log(2.0_dp), octave < 0))
                alternating = merge(1.0_dp, -1.0_dp, mod(n, 2) == 0) / merge(64, 32, mod(n, 32) == 0)
                y = integrand(base, offset, pr, pc) * abs(offset)
                if (octave >= 0) y = y * log(2.0_dp)
                part = part + width * weights(n) * y
                heft = heft + width * weights(n) * abs(y)
                last = last + alternating * y
                before_last = before_last + alternating * (2 - 4 * nodes(n)) * y
                if (octave >= 0) removed = removed + width * weights(n) * erfc(6 - 12 * x) / 2 * y
            end do
            if (heft <= huge(heft)) largest = max(largest, mass + heft)
            allowed = tolerance * largest + 1e-300_dp
            misfit = width * (abs(last) + abs(before_last))
            if (misfit <= allowed) then
                u = u + width; total = total + part; cut = cut + removed
                mass = mass + heft; bulk = bulk + heft; error = error + misfit
                stride = min(stride, 32.0_dp) &
                    * min(0.9_dp * (allowed / (misfit + 1e-20_dp * allowed))**0.0625_dp, 3.0_dp)
                ends = merge(u >= depth .and. abs(y) <= allowed, u > 1 - tolerance / 1000, octave < 0)
            else
                stride = 0.4_dp * width
            end if
        end do

        estimate = total - cut
        limit = total
        settled = .false.
        do m = 1, merge($levels, 0, octave >= 0)
            change = estimate - olds(m); earlier = changes(m)
            olds(m) = estimate; changes(m) = change
            if (abs(change) <= 10 * allowed .and. abs(earlier) <= 1e4_dp * allowed) then
                limit = estimate
                settled = bulk <= 1.95_dp * before .and. (mass > 0 .or. octave > 60)
            end if
            if (abs(change) < 0.9_dp * abs(earlier)) then
                estimate = estimate + change * (change / (earlier - change))
            end if
        end do
        if (merge(settled, octave == -1, endless)) then
            if (error > 1e4_dp * tolerance * mass + 1e-290_dp) exit spans
            if (start > finish) limit = -limit
            return
        end if
        before = bulk
    end do spans
    limit = cmplx(nan, nan, dp)
end function ${name}_quadrature
