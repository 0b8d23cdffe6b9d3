"""The course is whole. The manual's build is what runs its notebooks."""

import re
from pathlib import Path

import pytest

COURSE = Path(__file__).resolve().parents[1] / "tutorials"
LESSONS = sorted(COURSE.glob("*.py"))
PAGES = [COURSE / "README.md", *LESSONS, *sorted(COURSE.glob("solutions/*.py"))]


def prose(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    cells = [cell for cell in text.split("\n# %%") if cell.startswith(" [markdown]")]
    return re.sub(r"^# ?", "", "\n".join(cells), flags=re.MULTILINE)


def test_the_course_page_lists_the_lessons_in_order():
    rows = re.findall(r"^\| (\d+)\. \[.*?\]\((.*?)\)", prose(PAGES[0]), re.MULTILINE)
    assert rows == [(str(number), path.name) for number, path in enumerate(LESSONS, 1)]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_three_exercises_and_each_has_a_checked_solution(lesson):
    assert f"\n# {LESSONS.index(lesson) + 1}. " in prose(lesson)
    exercises = re.findall(r"^\d\. \*\*(.*?)\.\*\*", prose(lesson), re.MULTILINE)
    solutions = (COURSE / "solutions" / lesson.name).read_text(encoding="utf-8")
    answers = re.split(r"^# ## \d\. ", solutions, flags=re.MULTILINE)[1:]
    assert len(exercises) == 3
    assert [answer.splitlines()[0] for answer in answers] == exercises
    assert all(re.search(r"^ *assert ", answer, re.MULTILINE) for answer in answers)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(COURSE)))
def test_links_work_in_a_clone_and_formulas_are_closed(page):
    links = [link for link in re.findall(r"\]\((.*?)\)", prose(page)) if "://" not in link]
    assert links and [link for link in links if not (page.parent / link).is_file()] == []
    assert [part for part in prose(page).split("\n\n") if part.count("$") % 2] == []
