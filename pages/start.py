import streamlit as st

from pcabm.ui import navigation
from pcabm.ui.panels import examples

st.title("Find the communities that you didn't already know about", anchor=False)
words, picture = st.columns([2, 3], gap="large", vertical_alignment="center")
with words:
    st.markdown(
        "Most networks split along lines that you know already, such as school, age or distance. "
        "**pcabm** measures how much each of those matters, adjusts for them, and shows the "
        "communities that remain."
    )
    navigation.next_step("network", "Load your own network")
    navigation.link("learn", "Learn how it works")
with picture:
    st.image(
        navigation.APP_FOLDER / "assets" / "school.svg",
        width="stretch",
        alt="A simulated school's friendships, drawn twice. Unadjusted, the communities are the "
        "two schools. Adjusted, they follow ethnicity.",
    )
st.subheader("Or open a finished analysis", anchor=False)
examples.example_cards(fitted=True)
