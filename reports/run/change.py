"""Whether a device follows a person's change from night to night."""

from matplotlib.axes import Axes

from ..figures import Caption, Gallery, slug
from ..labels import measure_title
from ..results import Context, Results, chosen
from .intervals import dot, draw_dots, layout_for


def context(results: Results, gallery: Gallery) -> Context | None:
    chapters = [{"device": d, "rows": own} for d in results.devices if (own := d.rows("change"))]
    # On the screen the sentences say as much, and a figure costs every run its time.
    pictures = gallery.attempt(followed, results) if gallery.for_print else []
    return {"chapters": chapters, "pictures": pictures} if chapters else None


def followed(axes: Axes, results: Results, *, measure: str | None = None) -> Caption:
    """Each device's correlation with the reference, within people."""
    measures = list(dict.fromkeys(row["measure"] for row in results.rows("change")))
    measure = chosen(measures, measure, "measure on repeated nights")
    dots = [
        dot(row["device"], results.number_of(row["device"]), row, "change_r")
        for row in results.rows("change", measure=measure)
    ]
    draw_dots(axes, dots, "Correlation within people (r)", zero=True)
    axes.set_xlim(-1, 1)
    title = f"{measure_title(measure, '')}: change"
    return Caption(f"change-{slug(measure)}", layout_for(dots), title, "Higher is better")
