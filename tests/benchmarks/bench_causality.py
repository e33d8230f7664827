"""Residuals, poles and CPU times of the Kramers-Kronig check on the built-in media.

Name any of the groups kernels, pores and digits to run only those.
"""

import sys
import time

import symcontrast as sc
from symcontrast import media


def check(name, medium, dps=None, **options):
    start = time.process_time()
    report = sc.check_kramers_kronig(
        lambda k: sc.effective_permittivity(medium, k, dps=dps, **options), dps=dps
    )
    poles = "".join(f" pole {complex(pole):.15g}" for pole in report.poles or ())
    rest = f", with its term {report.residual_with_poles:.0e}" if poles else ""
    seconds = time.process_time() - start
    print(f"{name:<42} {report.verdict} {report.residual:.1e} {seconds:5.1f} s{poles}{rest}")
    if not report.passed and not poles:
        print(f"    {report.reason}")


def main(groups):
    debye = media.Debye(dim=3, phi=0.25, length=1)
    if "pores" in groups:
        spheres = media.HardSpheres(dim=3, phi=0.25, radius=1)
        check("Debye pores, unscaled", debye, eps2=0.25, method="unscaled")
        check("Debye pores, scaled", debye, eps2=0.25)
        check("Debye pores, reference=2", debye, eps2=0.25, reference=2)
        check("Debye pores, symmetric", debye, eps2=0.25, method="symmetric")
        check("spherical pores, scaled", spheres, eps2=0.25)
        check("spherical pores, reference=2", spheres, eps2=0.25, reference=2)
    if "kernels" in groups:
        for model, shape in (
            (media.Debye, {"length": 1}),
            (media.TeubnerStrey, {"length": 1, "period": 4}),
            (media.OverlappingSpheres, {"radius": 1}),
            (media.HardSpheres, {"radius": 1}),
            (media.StickyHardSpheres, {"radius": 1, "stickiness": 0.2}),
        ):
            for dim in (3,) if model in (media.TeubnerStrey, media.StickyHardSpheres) else (2, 3):
                medium = model(dim=dim, phi=0.25, **shape)
                for method in ("scaled", "unscaled"):
                    check(f"{model.__name__} {dim}D {method}", medium, eps2=4, method=method)
    if "digits" in groups:
        check("Debye 3D scaled, dps=30", debye, dps=30, eps2=4)


if __name__ == "__main__":
    main(sys.argv[1:] or ["pores", "kernels", "digits"])
